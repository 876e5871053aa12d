{{- if .Values.dispatcher.enabled }}
{{ include "gradefleet.disruptionBudget" (list . "dispatcher" 1) }}
{{- end }}
