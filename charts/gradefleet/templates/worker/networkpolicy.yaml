{{- $self := list . "worker" }}
{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "gradefleet.metadata" $self | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "gradefleet.selector" $self | nindent 6 }}
  policyTypes: [Ingress, Egress]
  {{- with .Values.networkPolicy.metrics.from }}
  ingress:
    - { from: {{ toJson . }}, ports: [{ port: 8080 }] }
  {{- end }}
  egress:
    {{- include "gradefleet.egress" (append $self (list "broker" "s3")) | trim | nindent 4 }}
{{- end }}
