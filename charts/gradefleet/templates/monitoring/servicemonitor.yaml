{{- /* Each component has its own, since workers run learners' models and must not be sent the token. */}}
{{- if .Values.serviceMonitor.enabled }}
{{- range $component := ternary (list "dispatcher" "worker") (list "worker") .Values.dispatcher.enabled }}
{{- $self := list $ $component }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "gradefleet.metadata" $self | nindent 2 }}
    {{- with $.Values.serviceMonitor.labels }}{{ toYaml . | nindent 4 }}{{ end }}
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
