{{ include "gradefleet.secret" (list . "worker") }}
