{{/*
Decides what a Deployment's manifest says of its replicas. It gives JSON with `inManifest` and `byJob`, or without them.

Helm cannot simply be told the number. If a manifest had one and the next has none, Kubernetes falls back to 1. And Helm 4
refuses to change a number that the scaler or `kubectl scale` has set. In both cases the manifest repeats the number that
is there, and in the second a Job then sets the one that the values give.
*/}}
{{- define "gradefleet.replicas" -}}
{{- $root := first . -}}
{{- $wanted := (get $root.Values (last .)).replicas -}}
{{- $isGiven := not (kindIs "invalid" $wanted) -}}
{{- $plan := ternary (dict "inManifest" $wanted) dict $isGiven -}}
{{- with lookup "apps/v1" "Deployment" $root.Release.Namespace (include "gradefleet.name" .) }}
  {{- $isSetByOthers := false }}
  {{- $isAppliedOnServer := false }}
  {{- range .metadata.managedFields }}
    {{- if eq .manager "helm" }}
      {{- $isAppliedOnServer = or $isAppliedOnServer (eq .operation "Apply") }}
    {{- else if hasKey (dig "fieldsV1" "f:spec" dict .) "f:replicas" }}
      {{- $isSetByOthers = true }}
    {{- end }}
  {{- end }}
  {{- if not $isGiven }}
    {{- $hadNumber := dig "metadata" "annotations" "gradefleet/replicas-in-manifest" "false" . }}
    {{- if and (eq $hadNumber "true") (not (and $isAppliedOnServer $isSetByOthers)) }}
      {{- $plan = dict "inManifest" .spec.replicas }}
    {{- end }}
  {{- else if and $isSetByOthers (ne (int $wanted) (int .spec.replicas)) (not (hasPrefix "v3." $root.Capabilities.HelmVersion.Version)) }}
    {{- $plan = dict "inManifest" .spec.replicas "byJob" $wanted }}
  {{- end }}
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
