{{ include "gradefleet.disruptionBudget" (list . "worker" "25%") }}
