{{- $self := list . "worker" }}
{{- with .Values.networkPolicy }}
{{- if .enabled }}
{{- /* To Kubernetes an empty list of peers means everyone. */}}
{{- $peers := list "broker" "s3" "dns" }}
{{- if $.Values.s3.credentialChain }}{{ $peers = append $peers "credentials" }}{{ end }}
{{- range $name := $peers }}
{{- if not (get $.Values.networkPolicy $name).to }}
{{- fail (printf "say where workers find it in networkPolicy.%s.to, or set networkPolicy.enabled to false" $name) }}
{{- end }}
{{- end }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "gradefleet.metadata" $self | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "gradefleet.selector" $self | nindent 6 }}
  policyTypes: [Ingress, Egress]
  {{- with .metrics.from }}
  ingress:
    - { from: {{ toJson . }}, ports: [{ port: 8080 }] }
  {{- end }}
  egress:
    - { to: {{ toJson .broker.to }}, ports: [{ port: {{ .broker.port }} }] }
    - { to: {{ toJson .s3.to }}, ports: [{ port: {{ .s3.port }} }] }
    {{- if $.Values.s3.credentialChain }}
    - { to: {{ toJson .credentials.to }}, ports: [{ port: {{ .credentials.port }} }] }
    {{- end }}
    - { to: {{ toJson .dns.to }}, ports: [{ port: {{ .dns.port }}, protocol: UDP }, { port: {{ .dns.port }}, protocol: TCP }] }
{{- end }}
{{- end }}
