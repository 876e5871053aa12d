{{- if .Values.dispatcher.enabled }}
{{ include "gradefleet.secret" (list . "dispatcher") }}
{{- end }}
