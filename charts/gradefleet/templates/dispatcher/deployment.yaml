{{- $self := list . "dispatcher" }}
{{- $scaling := .Values.autoscaling }}
{{- $isNative := eq (toString $scaling.mode) "native" }}
{{- $settings := dict
  "GRADEFLEET_SCALING_MIN_WORKERS" $scaling.minWorkers
  "GRADEFLEET_SCALING_MAX_WORKERS" $scaling.maxWorkers
  "GRADEFLEET_SCALING_SLOTS_PER_WORKER" .Values.worker.slots
  "GRADEFLEET_SCALING_START_TIME" (printf "%ds" (int $scaling.startSeconds))
  "GRADEFLEET_SCALING_HOLD" (printf "%ds" (int $scaling.holdSeconds)) }}
{{- if $isNative }}
{{- $_ := set $settings "GRADEFLEET_SCALING_DEPLOYMENT" (printf "%s/%s" .Release.Namespace (include "gradefleet.name" (list . "worker"))) }}
{{- end }}
{{- with .Values.ingress }}
{{- if and .enabled .tlsSecret }}{{ $_ := set $settings "GRADEFLEET_DISPATCHER_PUBLIC_URL" (printf "https://%s" .host) }}{{ end }}
{{- end }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "gradefleet.metadata" $self | nindent 2 }}
spec:
  replicas: {{ .Values.dispatcher.replicas }}
  selector:
    matchLabels:
      {{- include "gradefleet.selector" $self | nindent 6 }}
  template:
    {{- include "gradefleet.pod" $self | nindent 4 }}
      serviceAccountName: {{ include "gradefleet.name" $self }}
      automountServiceAccountToken: {{ $isNative }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              {{- include "gradefleet.selector" $self | nindent 14 }}
      containers:
        - {{- include "gradefleet.container" $self | nindent 10 }}
            {{- $secret := include "gradefleet.secretName" $self | quote }}
            - { name: GRADEFLEET_ADMIN_TOKEN, valueFrom: { secretKeyRef: { name: {{ $secret }}, key: adminToken } } }
            - { name: GRADEFLEET_DATABASE_URL, valueFrom: { secretKeyRef: { name: {{ $secret }}, key: databaseUrl } } }
            - { name: GRADEFLEET_SCALING_TOKEN, valueFrom: { secretKeyRef: { name: {{ $secret }}, key: scalingToken, optional: true } } }
            {{- include "gradefleet.settings" (append $self $settings) | trim | nindent 12 }}
          # Submissions are still taken while the broker or S3 is down.
          readinessProbe: { httpGet: { path: /readyz/intake, port: http }, periodSeconds: 5, timeoutSeconds: 5 }
          # Requests keep coming until every proxy has heard that the pod is going.
          lifecycle: { preStop: { exec: { command: [sleep, "5"] } } }
          resources: {{ toJson .Values.dispatcher.resources }}
      {{- with .Values.caConfigMap }}
          volumeMounts: [{ name: ca, mountPath: /etc/gradefleet, readOnly: true }]
      volumes: [{ name: ca, configMap: { name: {{ quote . }} } }]
      {{- end }}
