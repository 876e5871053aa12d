{{/* A worker's resources, as JSON. It takes the root context. */}}
{{- define "gradefleet.workerResources" -}}
{{- $worker := .Values.worker }}
{{- /* The worker itself, its caches and its resident checkers take the 768 MiB. */}}
{{- $usualMiB := add (mul $worker.slots $worker.modelMemoryMiB) 768 }}
{{- /* One out-of-memory kill can end the whole pod, so the limit covers the worst case: for each slot, a checker beside its model and one for solutions. */}}
{{- $mostMiB := add $usualMiB (mul $worker.slots 2 $worker.checkerMemoryMiB) }}
{{- $requests := dict "cpu" $worker.slots "memory" (printf "%dMi" $usualMiB) }}
{{- if .Values.trial.enabled }}{{ $requests = dict "cpu" "100m" "memory" "256Mi" }}{{ end }}
{{- /* A model's limit counts CPU time, so a CPU limit would only slow grading. */}}
{{- $usual := dict "requests" $requests "limits" (dict "memory" (printf "%dMi" $mostMiB)) }}
{{- include "gradefleet.resources" (list $usual $worker.resources) }}
{{- end }}
