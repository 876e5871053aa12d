{{- if .Values.dispatcher.enabled }}
{{- $self := list . "dispatcher" }}
{{ include "gradefleet.serviceAccount" $self }}
{{- if eq (toString .Values.autoscaling.mode) "native" }}
---
{{ include "gradefleet.rightToScale" (append $self (list (include "gradefleet.name" (list . "worker")))) }}
{{- end }}
{{- end }}
