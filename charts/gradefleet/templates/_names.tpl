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

{{/*
Takes only the root context. A trial's pods ask for less CPU than they use, so the scheduler would not stop at what its
node can run.
*/}}
{{- define "gradefleet.maxWorkers" -}}
{{- $scaling := .Values.autoscaling -}}
{{ if .Values.trial.enabled }}{{ min $scaling.maxWorkers (max $scaling.minWorkers 2) }}{{ else }}{{ int $scaling.maxWorkers }}{{ end }}
{{- end }}
