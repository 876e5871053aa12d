{{- $self := list . "worker" }}
{{- $worker := .Values.worker }}
{{- /* The wall clock allows a model six times its CPU time and 10 s. Then its last solution is checked, or its "unsatisfiable" explained. */}}
{{- $grace := add (mul 6 $worker.modelTimeLimitSeconds) 10 30 }}
{{- /* The worker itself, its caches and its resident checkers take the 768 MiB. */}}
{{- $usualMiB := add (mul $worker.slots $worker.modelMemoryMiB) 768 }}
{{- /* One out-of-memory kill can end the whole pod, so the limit covers the worst case: for each slot, a checker beside its model and one for solutions. */}}
{{- $mostMiB := add $usualMiB (mul $worker.slots 2 $worker.checkerMemoryMiB) }}
{{- $settings := dict
  "GRADEFLEET_SLOTS" $worker.slots
  "GRADEFLEET_WORKER_GRACE" (printf "%ds" $grace)
  "GRADEFLEET_CHECKER_MEMORY_LIMIT" (printf "%dMiB" (int $worker.checkerMemoryMiB)) }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "gradefleet.metadata" $self | nindent 2 }}
spec:
  {{- /* Left out, so that an upgrade keeps the number that the scaler has set. */}}
  {{- if not (kindIs "invalid" $worker.replicas) }}
  replicas: {{ $worker.replicas }}
  {{- end }}
  selector:
    matchLabels:
      {{- include "gradefleet.selector" $self | nindent 6 }}
  template:
    {{- include "gradefleet.pod" $self | nindent 4 }}
      {{- if .Values.s3.credentialChain }}
      serviceAccountName: {{ include "gradefleet.name" $self }}
      {{- end }}
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: {{ add $grace 10 }}
      containers:
        - {{- include "gradefleet.container" $self | nindent 10 }}
            {{- include "gradefleet.settings" (append $self $settings) | trim | nindent 12 }}
          readinessProbe: { httpGet: { path: /readyz, port: http }, periodSeconds: 10, timeoutSeconds: 5 }
          # Limits count CPU time, so a CPU limit would only slow grading.
          resources:
            requests: { cpu: {{ $worker.slots }}, memory: {{ $usualMiB }}Mi }
            limits: { memory: {{ $mostMiB }}Mi }
          volumeMounts:
            - { name: scratch, mountPath: /tmp }
            {{- if .Values.caConfigMap }}
            - { name: ca, mountPath: /etc/gradefleet, readOnly: true }
            {{- end }}
      volumes:
        # Each of a slot's three runs may write 512 MiB.
        - { name: scratch, emptyDir: { sizeLimit: {{ add (mul $worker.slots 3 512) 512 }}Mi } }
        {{- with .Values.caConfigMap }}
        - { name: ca, configMap: { name: {{ quote . }} } }
        {{- end }}
