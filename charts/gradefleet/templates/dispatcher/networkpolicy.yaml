{{- $self := list . "dispatcher" }}
{{- $policy := .Values.networkPolicy }}
{{- if and .Values.dispatcher.enabled $policy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "gradefleet.metadata" $self | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "gradefleet.selector" $self | nindent 6 }}
  ingress:
    - ports: [{ port: 8080 }]
      {{- with $policy.dispatcher.from }}
      {{- $test := dict "podSelector" (dict "matchLabels" (include "gradefleet.selector" (list $ "test") | fromYaml)) }}
      from: {{ toJson (append . $test) }}
      {{- end }}
  {{- /* Values that do not say where the database is must not cut the dispatchers off from it. */}}
  {{- if $policy.database.to }}
  {{- $destinations := list "broker" "s3" "database" }}
  {{- if eq (toString .Values.autoscaling.mode) "native" }}{{ $destinations = append $destinations "kubernetes" }}{{ end }}
  policyTypes: [Ingress, Egress]
  egress:
    {{- include "gradefleet.egress" (append $self $destinations) | trim | nindent 4 }}
    {{- with $policy.dispatcher.extraEgress }}{{ toYaml . | nindent 4 }}{{ end }}
  {{- else }}
  policyTypes: [Ingress]
  {{- end }}
{{- end }}
