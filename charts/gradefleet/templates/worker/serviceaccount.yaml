{{- if or .Values.s3.credentialChain .Values.worker.serviceAccount.annotations }}
{{ include "gradefleet.serviceAccount" (list . "worker") }}
{{- end }}
