{{- if include "gradefleet.hasDispatchers" . }}
{{ include "gradefleet.secret" (list . "dispatcher") }}
{{- end }}
