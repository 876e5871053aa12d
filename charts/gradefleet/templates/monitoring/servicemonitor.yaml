{{- if .Values.serviceMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "gradefleet.metadata" (list . "metrics") | nindent 2 }}
    {{- with .Values.serviceMonitor.labels }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: gradefleet, app.kubernetes.io/instance: {{ quote .Release.Name }} }
  endpoints: [{ port: http, path: /metrics, interval: 15s }]
{{- end }}
