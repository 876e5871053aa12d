{{- $self := list . "worker" }}
{{- $worker := .Values.worker }}
{{- /* The wall clock allows a model six times its CPU time and 10 s. Then its last solution is checked, or its "unsatisfiable" explained. */}}
{{- $grace := add (mul 6 $worker.modelTimeLimitSeconds) 10 30 }}
{{- $settings := dict
  "GRADEFLEET_SLOTS" $worker.slots
  "GRADEFLEET_WORKER_GRACE" (printf "%ds" $grace)
  "GRADEFLEET_CHECKER_MEMORY_LIMIT" (printf "%dMiB" (int $worker.checkerMemoryMiB)) }}
{{- with $worker.otherPoolsModelMemoryMiB }}
{{- $_ := set $settings "GRADEFLEET_WORKER_OTHER_POOLS_MEMORY_LIMIT" (printf "%dMiB" (int .)) }}
{{- end }}
{{- /* Each of a slot's three runs may write 512 MiB. */}}
{{- $scratch := dict "name" "scratch" "emptyDir" (dict "sizeLimit" (printf "%dMi" (add (mul $worker.slots 3 512) 512))) }}
{{ include "gradefleet.deployment" $self }}
      {{- if or .Values.s3.credentialChain $worker.serviceAccount.annotations }}
      serviceAccountName: {{ include "gradefleet.name" $self }}
      {{- end }}
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: {{ add $grace 10 }}
      containers:
        - {{- include "gradefleet.container" $self | nindent 10 }}
            {{- include "gradefleet.settings" (append $self $settings) | trim | nindent 12 }}
          readinessProbe: { httpGet: { path: /readyz, port: http }, periodSeconds: 10, timeoutSeconds: 5 }
          resources: {{ include "gradefleet.workerResources" . }}
      {{- include "gradefleet.volumes" (list . "worker" (list (dict "name" "scratch" "mountPath" "/tmp")) (list $scratch)) | nindent 6 }}
