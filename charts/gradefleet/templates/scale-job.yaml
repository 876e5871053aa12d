{{- /* Sets the numbers that the manifests leave out. _replicas.tpl says when. */}}
{{- $self := list . "scale" }}
{{- $numbers := dict }}
{{- range $component := ternary (list "dispatcher" "worker") (list "worker") .Values.dispatcher.enabled }}
{{- $plan := include "gradefleet.replicas" (list $ $component) | fromJson }}
{{- if hasKey $plan "byJob" }}{{ $_ := set $numbers (include "gradefleet.name" (list $ $component)) (int $plan.byJob) }}{{ end }}
{{- end }}
{{- if $numbers }}
{{ include "gradefleet.serviceAccount" $self }}
---
{{ include "gradefleet.rightToScale" (append $self (keys $numbers | sortAlpha)) }}
---
apiVersion: batch/v1
kind: Job
metadata:
  {{- /* A Job cannot be changed, so each revision has its own. */}}
  {{- include "gradefleet.metadata" (list . (printf "scale-%d" .Release.Revision)) | nindent 2 }}
spec:
  template:
    metadata:
      labels:
        {{- include "gradefleet.podLabels" (append $self .Values.dispatcher.podLabels) | nindent 8 }}
    spec:
      {{- include "gradefleet.podBasics" (list . "dispatcher") | nindent 6 }}
      serviceAccountName: {{ include "gradefleet.name" $self }}
      automountServiceAccountToken: true
      restartPolicy: Never
      containers:
        {{- range $name, $number := $numbers }}
        - name: {{ $name }}
          {{- include "gradefleet.image" (list $ "job") | nindent 10 }}
          args: [scale, {{ $.Release.Namespace }}/{{ $name }}, {{ quote $number }}]
          {{- include "gradefleet.smallResources" $ | nindent 10 }}
        {{- end }}
{{- end }}
