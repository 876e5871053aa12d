{{- if and .Values.prometheusRule.enabled .Values.dispatcher.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "gradefleet.labelledMetadata" (list . "alerts" .Values.prometheusRule.labels) | nindent 2 }}
spec:
  {{- /* Each rule reads only this release's series, and names the release. */}}
  {{- $scope := printf `namespace=%q, service=~"%s-(dispatcher|worker)"` .Release.Namespace (include "gradefleet.prefix" .) }}
  {{- $rules := regexReplaceAll `(gradefleet_[a-z_]+)\{` (.Files.Get "files/alerts.yml") (printf "${1}{%s, " $scope) }}
  {{- $rules = regexReplaceAll `(gradefleet_[a-z_]+)([^a-z_{])` $rules (printf "${1}{%s}${2}" $scope) }}
  {{- $rules = replace "ALERTS{" (printf "ALERTS{namespace=%q, release=%q, " .Release.Namespace .Release.Name) $rules }}
  {{- replace "labels: { " (printf "labels: { namespace: %q, release: %q, " .Release.Namespace .Release.Name) $rules | nindent 2 }}
{{- end }}
