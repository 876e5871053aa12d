{{- /* Rules between values, which the schema cannot state. */ -}}
{{- with .Values }}
{{- if gt (int .autoscaling.minWorkers) (int .autoscaling.maxWorkers) }}
{{- fail "autoscaling.minWorkers is above autoscaling.maxWorkers" }}
{{- end }}
{{- if and (has .autoscaling.mode (list "native" "keda")) (not (kindIs "invalid" .worker.replicas)) }}
{{- fail "worker.replicas is only for autoscaling.mode \"off\"; set autoscaling.minWorkers instead" }}
{{- end }}
{{- if and (not .dispatcher.enabled) (has .autoscaling.mode (list "native" "keda")) }}
{{- fail "a pool of workers with no dispatchers of its own needs autoscaling.mode \"off\"; give its size in worker.replicas" }}
{{- end }}
{{- if .trial.enabled }}
{{- if or .dispatcher.existingSecret .worker.existingSecret .dispatcher.credentials.databaseUrl .s3.endpoint .s3.credentialChain (not .dispatcher.enabled) }}
{{- fail "a trial is a whole fleet with services and Secrets of its own; leave yours out, or set trial.enabled to false" }}
{{- end }}
{{- end }}
{{- $sameSecret := and .worker.existingSecret (eq .worker.existingSecret .dispatcher.existingSecret) }}
{{- $sameKey := and .worker.credentials.s3AccessKeyId (eq .worker.credentials.s3AccessKeyId .dispatcher.credentials.s3AccessKeyId) }}
{{- $role := get (.worker.serviceAccount.annotations | default dict) "eks.amazonaws.com/role-arn" }}
{{- $sameRole := and $role (eq $role (get (.dispatcher.serviceAccount.annotations | default dict) "eks.amazonaws.com/role-arn")) }}
{{- if or $sameSecret $sameKey $sameRole }}
{{- fail "workers run learners' models, so give them an S3 key of their own that may only read the bucket" }}
{{- end }}
{{- end }}
