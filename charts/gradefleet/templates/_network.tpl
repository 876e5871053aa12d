{{/* A NetworkPolicy's rules for going out. It takes the root context, the component, and names below `networkPolicy`. */}}
{{- define "gradefleet.egress" -}}
{{- $root := first . -}}
{{- $component := index . 1 -}}
{{- $names := last . -}}
{{- if $root.Values.s3.credentialChain }}{{ $names = append $names "credentials" }}{{ end -}}
{{- $trialPorts := dict "broker" 5672 "s3" 8333 -}}
{{- range $name := append $names "dns" }}
{{- $destination := get $root.Values.networkPolicy $name | default dict }}
{{- if and $root.Values.trial.enabled (hasKey $trialPorts $name) }}
{{- $pods := dict "podSelector" (dict "matchLabels" (include "gradefleet.selector" (list $root $name) | fromYaml)) }}
{{- $destination = dict "to" (list $pods) "port" (get $trialPorts $name) }}
{{- end }}
{{- /* To Kubernetes an empty list of peers means everyone. */}}
{{- if not (and $destination.to $destination.port) }}
{{- fail (printf "say where %ss find it in networkPolicy.%s.to and .port, or set networkPolicy.enabled to false" $component $name) }}
{{- end }}
- to: {{ toJson $destination.to }}
  ports:
    - { port: {{ $destination.port }}, protocol: TCP }
    {{- if eq $name "dns" }}
    - { port: {{ $destination.port }}, protocol: UDP }
    {{- end }}
{{- end }}
{{- end }}
