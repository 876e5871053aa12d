{{/* Most of these take a list: the root context, and "dispatcher" or "worker". */}}

{{- define "gradefleet.prefix" -}}
{{ ternary .Release.Name (printf "%s-gradefleet" .Release.Name) (contains "gradefleet" .Release.Name) | trunc 52 | trimSuffix "-" }}
{{- end }}

{{- define "gradefleet.name" -}}
{{ include "gradefleet.prefix" (first .) }}-{{ last . }}
{{- end }}

{{- define "gradefleet.selector" -}}
app.kubernetes.io/name: gradefleet
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{- define "gradefleet.metadata" -}}
{{- $root := first . -}}
name: {{ include "gradefleet.name" . }}
namespace: {{ $root.Release.Namespace | quote }}
labels:
  {{- include "gradefleet.selector" . | nindent 2 }}
  app.kubernetes.io/version: {{ $root.Chart.AppVersion | quote }}
  app.kubernetes.io/managed-by: {{ $root.Release.Service }}
{{- end }}

{{- define "gradefleet.secretName" -}}
{{ (get (first .).Values (last .)).existingSecret | default (include "gradefleet.name" .) }}
{{- end }}

{{/* The pod's metadata, and the start of its spec. */}}
{{- define "gradefleet.pod" -}}
{{- $root := first . -}}
{{- $own := get $root.Values (last .) -}}
metadata:
  labels:
    {{- include "gradefleet.selector" . | nindent 4 }}
  annotations:
    # New credentials replace the pods.
    checksum/credentials: {{ toJson $own.credentials | sha256sum }}
    {{- with $own.podAnnotations }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  # Their variables would start with GRADEFLEET_, as settings do.
  enableServiceLinks: false
  securityContext:
    runAsNonRoot: true
    runAsUser: 65532
    runAsGroup: 65532
    seccompProfile: { type: RuntimeDefault }
  {{- with $root.Values.image.pullSecrets }}
  imagePullSecrets:
    {{- range . }}
    - name: {{ quote . }}
    {{- end }}
  {{- end }}
  nodeSelector: {{ merge (dict "kubernetes.io/os" "linux") $own.nodeSelector | toJson }}
  {{- with $own.tolerations }}
  tolerations: {{ toJson . }}
  {{- end }}
{{- end }}

{{/* A container, up to and including the settings that both services have. The caller adds to `env`. */}}
{{- define "gradefleet.container" -}}
{{- $values := (first .).Values -}}
name: {{ last . }}
image: {{ printf "%s:%s" $values.image.repository ($values.image.tag | default (first .).Chart.AppVersion) | quote }}
imagePullPolicy: {{ $values.image.pullPolicy }}
args: [{{ last . }}]
ports: [{ name: http, containerPort: 8080 }]
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }
startupProbe: { httpGet: { path: /healthz, port: http }, periodSeconds: 2, failureThreshold: 150 }
livenessProbe: { httpGet: { path: /healthz, port: http }, periodSeconds: 20, timeoutSeconds: 10 }
env:
  {{- $secret := include "gradefleet.secretName" . }}
  {{- $s3Keys := dict "AWS_ACCESS_KEY_ID" "s3AccessKeyId" "AWS_SECRET_ACCESS_KEY" "s3SecretAccessKey" }}
  {{- if $values.s3.credentialChain }}{{ $s3Keys = dict }}{{ end }}
  {{- range $name, $key := set $s3Keys "GRADEFLEET_AMQP_URL" "amqpUrl" }}
  - { name: {{ $name }}, valueFrom: { secretKeyRef: { name: {{ quote $secret }}, key: {{ $key }} } } }
  {{- end }}
{{- end }}

{{/* Takes the root context, the component, and its settings. The values' own `env` goes over them. */}}
{{- define "gradefleet.settings" -}}
{{- $values := (first .).Values -}}
{{- $settings := dict "GRADEFLEET_LISTEN" "0.0.0.0:8080" "GRADEFLEET_LOG_FORMAT" "json" "GRADEFLEET_S3_ENDPOINT" $values.s3.endpoint "GRADEFLEET_S3_BUCKET" $values.s3.bucket "GRADEFLEET_S3_REGION" $values.s3.region -}}
{{- if eq (toString $values.s3.pathStyle) "false" }}{{ $_ := set $settings "GRADEFLEET_S3_PATH_STYLE" "false" }}{{ end -}}
{{- /* A pod whose role is missing must not fall back on its node's. */ -}}
{{- if $values.s3.credentialChain }}{{ $_ := merge $settings (dict "GRADEFLEET_S3_CREDENTIAL_CHAIN" "true" "AWS_EC2_METADATA_DISABLED" "true") }}{{ end -}}
{{- if $values.caConfigMap }}{{ $_ := set $settings "SSL_CERT_FILE" "/etc/gradefleet/ca.crt" }}{{ end -}}
{{- range $name, $value := mergeOverwrite $settings (last .) (get $values (index . 1)).env }}
{{- /* Helm reads a whole number as a float, which it would print as 2e+06. */}}
- { name: {{ quote $name }}, value: {{ ternary (int64 $value) $value (kindIs "float64" $value) | quote }} }
{{- end }}
{{- end }}

{{- define "gradefleet.secret" -}}
{{- $component := last . -}}
{{- $own := get (first .).Values $component -}}
{{- if not $own.existingSecret -}}
apiVersion: v1
kind: Secret
metadata:
  {{- include "gradefleet.metadata" . | nindent 2 }}
data:
  {{- range $key, $value := $own.credentials }}
  {{- $isUnused := and (hasPrefix "s3" $key) (first $).Values.s3.credentialChain }}
  {{- if and (not $isUnused) (or (ne $key "scalingToken") (eq (toString (first $).Values.autoscaling.mode) "keda") $value) }}
  {{ $key }}: {{ required (printf "set %s.credentials.%s, or %s.existingSecret" $component $key $component) $value | b64enc | quote }}
  {{- end }}
  {{- end }}
{{- end }}
{{- end }}

{{- define "gradefleet.serviceAccount" -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "gradefleet.metadata" . | nindent 2 }}
  {{- with ((get (first .).Values (last .)).serviceAccount).annotations }}
  annotations: {{ toJson . }}
  {{- end }}
automountServiceAccountToken: false
{{- end }}

{{/* Takes the root context, the component, and how many of its pods may be down. */}}
{{- define "gradefleet.disruptionBudget" -}}
{{- $component := initial . -}}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "gradefleet.metadata" $component | nindent 2 }}
spec:
  maxUnavailable: {{ last . }}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "gradefleet.selector" $component | nindent 6 }}
{{- end }}

{{/* Takes the root context, the component, and its clusterIP if that is not to be chosen. */}}
{{- define "gradefleet.service" -}}
{{- $component := initial . -}}
apiVersion: v1
kind: Service
metadata:
  {{- include "gradefleet.metadata" $component | nindent 2 }}
spec:
  {{- with last . }}
  clusterIP: {{ . }}
  {{- end }}
  ports: [{ name: http, port: 8080, targetPort: http }]
  selector:
    {{- include "gradefleet.selector" $component | nindent 4 }}
{{- end }}
