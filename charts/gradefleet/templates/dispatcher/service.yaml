{{- if .Values.dispatcher.enabled }}
{{- $service := .Values.service }}
{{ include "gradefleet.service" (list . "dispatcher" (dict "spec" (pick $service "type") "annotations" $service.annotations)) }}
{{- end }}
