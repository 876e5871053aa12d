{{- if .Values.s3.credentialChain }}
{{ include "gradefleet.serviceAccount" (list . "worker") }}
{{- end }}
