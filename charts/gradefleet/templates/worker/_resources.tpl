{{/* A quantity such as 500m or 2Gi, as a number. */}}
{{- define "gradefleet.quantity" -}}
{{- $factors := dict "" 1 "m" 0.001 "k" 1e3 "M" 1e6 "G" 1e9 "T" 1e12 "Ki" 1024 "Mi" 1048576 "Gi" 1073741824 "Ti" 1099511627776 -}}
{{- $suffix := regexFind "[A-Za-z]*$" (toString .) -}}
{{ mulf (trimSuffix $suffix (toString .)) (get $factors $suffix) }}
{{- end }}

{{/* A worker's resources, as JSON. It takes the root context. */}}
{{- define "gradefleet.workerResources" -}}
{{- $worker := .Values.worker }}
{{- /* The worker itself, its caches and its resident checkers take the 768 MiB. */}}
{{- $usualMiB := add (mul $worker.slots $worker.modelMemoryMiB) 768 }}
{{- /* One out-of-memory kill can end the whole pod, so the limit covers the worst case: for each slot, a checker beside its model and one for solutions. */}}
{{- $mostMiB := add $usualMiB (mul $worker.slots 2 $worker.checkerMemoryMiB) }}
{{- $requests := dict "cpu" $worker.slots "memory" (printf "%dMi" $usualMiB) }}
{{- if (.Values.trial).enabled }}{{ $requests = dict "cpu" "100m" "memory" "256Mi" }}{{ end }}
{{- /* Kubernetes refuses a request that is above its limit. */}}
{{- range $name, $limit := pick (($worker.resources).limits | default dict) "cpu" "memory" }}
{{- if lt (include "gradefleet.quantity" $limit | float64) (include "gradefleet.quantity" (get $requests $name) | float64) }}
{{- $_ := set $requests $name $limit }}
{{- end }}
{{- end }}
{{- /* A model's limit counts CPU time, so a CPU limit would only slow grading. */}}
{{- $usual := dict "requests" $requests "limits" (dict "memory" (printf "%dMi" $mostMiB)) }}
{{- mergeOverwrite $usual ($worker.resources | default dict) | toJson }}
{{- end }}
