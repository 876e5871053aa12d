{{ include "gradefleet.service" (list . "dispatcher" "") }}
