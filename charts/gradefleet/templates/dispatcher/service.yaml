{{- if include "gradefleet.hasDispatchers" . }}
{{- $service := .Values.service | default dict }}
{{ include "gradefleet.service" (list . "dispatcher" (dict "spec" (pick $service "type") "annotations" $service.annotations)) }}
{{- end }}
