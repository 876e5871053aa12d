{{- if include "gradefleet.hasDispatchers" . }}
{{ include "gradefleet.disruptionBudget" (list . "dispatcher" 1) }}
{{- end }}
