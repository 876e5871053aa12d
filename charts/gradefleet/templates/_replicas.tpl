{{/*
Decides what a Deployment's manifest says of its replicas. It gives JSON with `inManifest` and `byJob`, or without them.

Helm 4 refuses to change a number that the scaler or `kubectl scale` has set, and a rollback applies an old manifest as it
is. So with Helm 4 a manifest has no number, and a Job sets the one that the values give. A rollback runs that Job again.

If a manifest had a number that only Helm has set, and the next has none, Kubernetes falls back to 1. So the next one repeats
the number, and the Job sets it too, which lets the one after leave it out.
*/}}
{{- define "gradefleet.replicas" -}}
{{- $root := first . -}}
{{- $wanted := (get $root.Values (last .)).replicas -}}
{{- $isGiven := not (kindIs "invalid" $wanted) -}}
{{- $live := lookup "apps/v1" "Deployment" $root.Release.Namespace (include "gradefleet.name" .) -}}
{{- /* A tool that only renders the chart finds nothing in the cluster. */ -}}
{{- $hasCluster := lookup "v1" "ServiceAccount" $root.Release.Namespace "" -}}
{{- $canConflict := and $hasCluster (not (hasPrefix "v3." $root.Capabilities.HelmVersion.Version)) -}}
{{- $isHelmsAlone := eq (dig "metadata" "annotations" "gradefleet/replicas-in-manifest" "false" $live) "true" -}}
{{- if $live }}
  {{- $isSetByOthers := false }}
  {{- $isAppliedOnServer := false }}
  {{- range $live.metadata.managedFields }}
    {{- if eq .manager "helm" }}
      {{- $isAppliedOnServer = or $isAppliedOnServer (eq .operation "Apply") }}
    {{- else if hasKey (dig "fieldsV1" "f:spec" dict .) "f:replicas" }}
      {{- $isSetByOthers = true }}
    {{- end }}
  {{- end }}
  {{- $canConflict = and $canConflict $isAppliedOnServer }}
  {{- $isHelmsAlone = and $isHelmsAlone (not (and $isAppliedOnServer $isSetByOthers)) }}
{{- end }}
{{- $plan := dict }}
{{- if or $isGiven $isHelmsAlone }}
  {{- $number := ternary $wanted (dig "spec" "replicas" 1 $live) $isGiven }}
  {{- if $canConflict }}{{ $_ := set $plan "byJob" $number }}{{ end }}
  {{- if or $isHelmsAlone (not $canConflict) }}{{ $_ := set $plan "inManifest" $number }}{{ end }}
{{- end }}
{{- toJson $plan }}
{{- end }}

{{/* A dispatcher's or a worker's Deployment, up to the start of its pod's spec. */}}
{{- define "gradefleet.deployment" -}}
{{- $plan := include "gradefleet.replicas" . | fromJson -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "gradefleet.metadata" . | nindent 2 }}
  annotations: { gradefleet/replicas-in-manifest: {{ hasKey $plan "inManifest" | quote }} }
spec:
  {{- if hasKey $plan "inManifest" }}
  replicas: {{ int $plan.inManifest }}
  {{- end }}
  selector:
    matchLabels:
      {{- include "gradefleet.selector" . | nindent 6 }}
  template:
    {{- include "gradefleet.pod" . | nindent 4 }}
{{- end }}
