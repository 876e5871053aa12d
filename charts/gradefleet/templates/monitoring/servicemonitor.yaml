{{- /* Each component has its own, since workers run learners' models and must not be sent the token. */}}
{{- if .Values.serviceMonitor.enabled }}
{{- range $component := ternary (list "dispatcher" "worker") (list "worker") .Values.dispatcher.enabled }}
{{- $self := list $ $component }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "gradefleet.labelledMetadata" (append $self $.Values.serviceMonitor.labels) | nindent 2 }}
spec:
  selector:
    matchLabels:
      {{- include "gradefleet.selector" $self | nindent 6 }}
  endpoints:
    - port: http
      path: /metrics
      interval: 15s
      {{- if and $.Values.serviceMonitor.sendToken (eq $component "dispatcher") }}
      authorization: { credentials: { name: {{ include "gradefleet.secretName" $self | quote }}, key: metricsToken } }
      {{- end }}
{{- end }}
{{- end }}
