{{/* The parts that pods have in common. */}}

{{/* The start of any pod's spec. It takes the root context, and the component whose nodes and user the pod is to have. */}}
{{- define "gradefleet.podBasics" -}}
{{- $values := (first .).Values -}}
{{- $own := get $values (last .) -}}
# Their variables would start with GRADEFLEET_, as settings do.
enableServiceLinks: false
securityContext: {{ toJson $own.podSecurityContext }}
{{- with $values.image.pullSecrets }}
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

{{/* A dispatcher's or a worker's metadata, and the start of its spec. */}}
{{- define "gradefleet.pod" -}}
{{- $own := get (first .).Values (last .) -}}
metadata:
  labels:
    {{- include "gradefleet.podLabels" (append . $own.podLabels) | nindent 4 }}
  annotations:
    # New credentials replace the pods.
    checksum/credentials: {{ toJson $own.credentials | sha256sum }}
    {{- with $own.podAnnotations }}{{ toYaml . | nindent 4 }}{{ end }}
spec:
  {{- include "gradefleet.podBasics" . | nindent 2 }}
  {{- range $key := list "affinity" "topologySpreadConstraints" "priorityClassName" "runtimeClassName" "initContainers" }}
  {{- with get $own $key }}
  {{ $key }}: {{ toJson . }}
  {{- end }}
  {{- end }}
{{- end }}

{{- define "gradefleet.containerSecurity" -}}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: { drop: [ALL] }
{{- end }}

{{/* The start of any container of our image. It takes the root context and the component. */}}
{{- define "gradefleet.image" -}}
{{- $root := first . -}}
{{- $image := $root.Values.image -}}
{{- if and (eq (last .) "worker") $root.Values.worker.image -}}
{{- /* The digest of one image cannot name another. */ -}}
{{- $image = merge (dict) $root.Values.worker.image (omit $image "digest") -}}
{{- end -}}
{{- $tagged := printf "%s:%s" $image.repository ($image.tag | default $root.Chart.AppVersion) -}}
image: {{ quote (ternary $tagged (printf "%s@%s" $image.repository $image.digest) (empty $image.digest)) }}
imagePullPolicy: {{ $image.pullPolicy }}
{{ include "gradefleet.containerSecurity" . }}
{{- end }}

{{/* For a container that only makes a few requests. A namespace with a quota takes none that lacks one of the four. */}}
{{- define "gradefleet.smallResources" -}}
resources: { requests: { cpu: 100m, memory: 128Mi }, limits: { cpu: 500m, memory: 128Mi } }
{{- end }}

{{/* A dispatcher's or a worker's container, up to the settings that both have. The caller adds to `env`. */}}
{{- define "gradefleet.container" -}}
{{- $values := (first .).Values -}}
name: {{ last . }}
{{ include "gradefleet.image" . }}
args: [{{ last . }}]
ports: [{ name: http, containerPort: 8080 }]
# A dispatcher listens only once it has migrated the ledger, which must not be cut short.
startupProbe: { httpGet: { path: /healthz, port: http }, periodSeconds: 2, failureThreshold: 900 }
livenessProbe: { httpGet: { path: /healthz, port: http }, periodSeconds: 20, timeoutSeconds: 10 }
{{- with (get $values (last .)).envFrom }}
envFrom: {{ toJson . }}
{{- end }}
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
{{- $settings := dict "GRADEFLEET_ROLE" (index . 1) "GRADEFLEET_LISTEN" "0.0.0.0:8080" "GRADEFLEET_LOG_FORMAT" "json" "GRADEFLEET_S3_ENDPOINT" $values.s3.endpoint "GRADEFLEET_S3_BUCKET" $values.s3.bucket "GRADEFLEET_S3_REGION" $values.s3.region -}}
{{- if $values.trial.enabled }}{{ $_ := set $settings "GRADEFLEET_S3_ENDPOINT" (printf "http://%s:8333" (include "gradefleet.name" (list (first .) "s3"))) }}{{ end -}}
{{- if not $values.s3.pathStyle }}{{ $_ := set $settings "GRADEFLEET_S3_PATH_STYLE" "false" }}{{ end -}}
{{- /* A pod whose role is missing must not fall back on its node's. */ -}}
{{- if $values.s3.credentialChain }}{{ $_ := merge $settings (dict "GRADEFLEET_S3_CREDENTIAL_CHAIN" "true" "AWS_EC2_METADATA_DISABLED" "true") }}{{ end -}}
{{- if $values.caConfigMap }}{{ $_ := set $settings "SSL_CERT_FILE" "/etc/gradefleet/ca.crt" }}{{ end -}}
{{- range $name, $value := mergeOverwrite $settings (last .) (get $values (index . 1)).env }}
{{- /* Helm reads a whole number as a float, which it would print as 2e+06. */}}
- { name: {{ quote $name }}, value: {{ ternary (int64 $value) $value (kindIs "float64" $value) | quote }} }
{{- end }}
{{- end }}

{{/* The end of a container and of its pod's spec. It takes the root context, the component, and its own mounts and volumes. */}}
{{- define "gradefleet.volumes" -}}
{{- $values := (first .).Values -}}
{{- $own := get $values (index . 1) -}}
{{- $mounts := concat (index . 2) ($own.extraVolumeMounts | default list) -}}
{{- $volumes := concat (index . 3) ($own.extraVolumes | default list) -}}
{{- with $values.caConfigMap }}
{{- $mounts = append $mounts (dict "name" "ca" "mountPath" "/etc/gradefleet" "readOnly" true) }}
{{- $volumes = append $volumes (dict "name" "ca" "configMap" (dict "name" .)) }}
{{- end }}
{{- with $mounts }}
    volumeMounts: {{ toJson . }}
{{- end }}
{{- with $volumes }}
volumes: {{ toJson . }}
{{- end }}
{{- end }}
