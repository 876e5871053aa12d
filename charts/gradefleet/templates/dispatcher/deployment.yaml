{{- if .Values.dispatcher.enabled }}
{{- $self := list . "dispatcher" }}
{{- $scaling := .Values.autoscaling }}
{{- $isNative := eq (toString $scaling.mode) "native" }}
{{- $settings := dict
  "GRADEFLEET_SCALING_MIN_WORKERS" $scaling.minWorkers
  "GRADEFLEET_SCALING_MAX_WORKERS" (include "gradefleet.maxWorkers" .)
  "GRADEFLEET_SCALING_SLOTS_PER_WORKER" .Values.worker.slots
  "GRADEFLEET_SCALING_START_TIME" (printf "%ds" (int $scaling.startSeconds))
  "GRADEFLEET_SCALING_HOLD" (printf "%ds" (int $scaling.holdSeconds)) }}
{{- if $isNative }}
{{- $_ := set $settings "GRADEFLEET_SCALING_DEPLOYMENT" (printf "%s/%s" .Release.Namespace (include "gradefleet.name" (list . "worker"))) }}
{{- end }}
{{- with .Values.ingress }}
{{- if and .enabled .tlsSecret }}{{ $_ := set $settings "GRADEFLEET_DISPATCHER_PUBLIC_URL" (printf "https://%s" .host) }}{{ end }}
{{- end }}
{{- $resources := deepCopy (.Values.dispatcher.resources | default dict) }}
{{- if .Values.trial.enabled }}{{ $_ := mergeOverwrite $resources (dict "requests" (dict "cpu" "100m")) }}{{ end }}
{{ include "gradefleet.deployment" $self }}
      serviceAccountName: {{ include "gradefleet.name" $self }}
      automountServiceAccountToken: {{ $isNative }}
      {{- if not .Values.dispatcher.topologySpreadConstraints }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "gradefleet.selector" $self | nindent 14 }}
      {{- end }}
      containers:
        - {{- include "gradefleet.container" $self | nindent 10 }}
            {{- $secret := include "gradefleet.secretName" $self | quote }}
            - { name: GRADEFLEET_ADMIN_TOKEN, valueFrom: { secretKeyRef: { name: {{ $secret }}, key: adminToken } } }
            - { name: GRADEFLEET_DATABASE_URL, valueFrom: { secretKeyRef: { name: {{ $secret }}, key: databaseUrl } } }
            - { name: GRADEFLEET_SCALING_TOKEN, valueFrom: { secretKeyRef: { name: {{ $secret }}, key: scalingToken, optional: true } } }
            - { name: GRADEFLEET_DISPATCHER_METRICS_TOKEN, valueFrom: { secretKeyRef: { name: {{ $secret }}, key: metricsToken, optional: true } } }
            {{- include "gradefleet.settings" (append $self $settings) | trim | nindent 12 }}
          # All dispatchers lose the database together. They stay in the Service, so that clients get a 503 with Retry-After.
          readinessProbe: { httpGet: { path: /healthz, port: http }, periodSeconds: 5, timeoutSeconds: 5 }
          # Requests keep coming until every proxy has heard that the pod is going.
          lifecycle: { preStop: { exec: { command: [sleep, "5"] } } }
          resources: {{ include "gradefleet.resources" (list dict $resources) }}
      {{- include "gradefleet.volumes" (list . "dispatcher" list list) | nindent 6 }}
{{- end }}
