{{- if .Values.trial.enabled }}
{{- $secret := include "gradefleet.name" (list . "trial") }}
{{ include "gradefleet.trialService" (list . "s3" 8333) }}
          env:
            - { name: S3_WRITE_SECRET, valueFrom: { secretKeyRef: { name: {{ $secret }}, key: s3Write } } }
            - { name: S3_READ_SECRET, valueFrom: { secretKeyRef: { name: {{ $secret }}, key: s3Read } } }
            - { name: S3_GRPC_PEM, valueFrom: { secretKeyRef: { name: {{ $secret }}, key: s3Grpc } } }
          command: [sh, -c, {{ .Files.Get "files/s3.sh" | toJson }}]
{{- end }}
