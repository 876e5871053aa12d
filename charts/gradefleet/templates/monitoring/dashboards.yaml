{{- if and .Values.dashboards.enabled .Values.dispatcher.enabled }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "gradefleet.labelledMetadata" (list . "dashboards" .Values.dashboards.labels) | nindent 2 }}
data:
  {{- range $path, $_ := .Files.Glob "files/dashboards/*.json" }}
  gradefleet-{{ base $path }}: {{ $.Files.Get $path | toJson }}
  {{- end }}
{{- end }}
