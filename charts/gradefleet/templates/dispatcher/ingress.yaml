{{- $self := list . "dispatcher" }}
{{- with .Values.ingress }}
{{- if and .enabled $.Values.dispatcher.enabled }}
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "gradefleet.metadata" $self | nindent 2 }}
  annotations: {{ toJson .annotations }}
spec:
  {{- with .className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- if .tlsSecret }}
  tls: [{ hosts: [{{ quote .host }}], secretName: {{ quote .tlsSecret }} }]
  {{- end }}
  rules:
    - host: {{ required "set ingress.host" .host | quote }}
      http:
        paths:
          {{- range $path, $type := $.Files.Get "files/paths.yaml" | fromYaml }}
          - path: {{ $path }}
            pathType: {{ $type }}
            backend: { service: { name: {{ include "gradefleet.name" $self }}, port: { name: http } } }
          {{- end }}
{{- end }}
{{- end }}
