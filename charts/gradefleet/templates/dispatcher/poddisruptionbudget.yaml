{{ include "gradefleet.disruptionBudget" (list . "dispatcher" 1) }}
