{{/* A quantity such as 500m or 2Gi, as a number. */}}
{{- define "gradefleet.quantity" -}}
{{- $factors := dict "" 1 "m" 0.001 "k" 1e3 "M" 1e6 "G" 1e9 "T" 1e12 "Ki" 1024 "Mi" 1048576 "Gi" 1073741824 "Ti" 1099511627776 -}}
{{- $suffix := regexFind "[A-Za-z]*$" (toString .) -}}
{{ mulf (trimSuffix $suffix (toString .)) (get $factors $suffix) }}
{{- end }}

{{/*
Lays the second set of resources over the first, and gives JSON. Kubernetes refuses a request above its limit, so the limit
is raised if only the request was given, and otherwise the request is lowered.
*/}}
{{- define "gradefleet.resources" -}}
{{- $given := last . | default dict }}
{{- $all := dict }}
{{- range $side := list "requests" "limits" }}
  {{- $amounts := deepCopy (get (first $) $side | default dict) }}
  {{- range $name, $amount := get $given $side | default dict }}
    {{- if kindIs "invalid" $amount }}{{ $_ := unset $amounts $name }}{{ else }}{{ $_ := set $amounts $name $amount }}{{ end }}
  {{- end }}
  {{- $_ := set $all $side $amounts }}
{{- end }}
{{- range $name, $limit := pick $all.limits "cpu" "memory" }}
  {{- $request := get $all.requests $name | default 0 }}
  {{- if lt (include "gradefleet.quantity" $limit | float64) (include "gradefleet.quantity" $request | float64) }}
    {{- if hasKey ($given.limits | default dict) $name }}{{ $_ := set $all.requests $name $limit }}{{ else }}{{ $_ := set $all.limits $name $request }}{{ end }}
  {{- end }}
{{- end }}
{{- merge $all (omit $given "requests" "limits") | toJson }}
{{- end }}
