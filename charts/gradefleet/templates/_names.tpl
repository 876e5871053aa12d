{{/*
Most named templates take a list: the root context, and a component such as "dispatcher" or "worker".
*/}}

{{- define "gradefleet.prefix" -}}
{{- $usual := ternary .Release.Name (printf "%s-gradefleet" .Release.Name) (contains "gradefleet" .Release.Name) -}}
{{ .Values.fullnameOverride | default $usual | trunc 52 | trimSuffix "-" }}
{{- end }}

{{- define "gradefleet.name" -}}
{{ include "gradefleet.prefix" (first .) }}-{{ last . }}
{{- end }}

{{- define "gradefleet.selector" -}}
app.kubernetes.io/name: gradefleet
app.kubernetes.io/instance: {{ (first .).Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{/* Takes the root context, the component, and more labels. None of those or of `commonLabels` can change a selector. */}}
{{- define "gradefleet.podLabels" -}}
{{ merge (include "gradefleet.selector" (initial .) | fromYaml) (last . | default dict) ((first .).Values.commonLabels | default dict) | toYaml }}
{{- end }}

{{/* Takes the root context, the component, and more labels. */}}
{{- define "gradefleet.labelledMetadata" -}}
{{- $root := first . -}}
{{- $own := dict "app.kubernetes.io/version" $root.Chart.AppVersion "app.kubernetes.io/managed-by" $root.Release.Service -}}
name: {{ include "gradefleet.name" (initial .) }}
namespace: {{ $root.Release.Namespace | quote }}
labels:
  {{- include "gradefleet.podLabels" (append (initial .) (merge $own (last . | default dict))) | nindent 2 }}
{{- end }}

{{- define "gradefleet.metadata" -}}
{{ include "gradefleet.labelledMetadata" (append . dict) }}
{{- end }}

{{- define "gradefleet.secretName" -}}
{{ (get (first .).Values (last .)).existingSecret | default (include "gradefleet.name" .) }}
{{- end }}

{{/*
Takes only the root context. A trial's pods ask for less CPU than they use, so the scheduler would not stop at what its
node can run.
*/}}
{{- define "gradefleet.maxWorkers" -}}
{{- $scaling := .Values.autoscaling -}}
{{ if .Values.trial.enabled }}{{ min $scaling.maxWorkers (max $scaling.minWorkers 2) }}{{ else }}{{ int $scaling.maxWorkers }}{{ end }}
{{- end }}
