{{ include "gradefleet.secret" (list . "dispatcher") }}
