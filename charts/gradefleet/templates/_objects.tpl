{{/* Whole objects that several components have. */}}

{{- define "gradefleet.secret" -}}
{{- $component := last . -}}
{{- $values := (first .).Values -}}
{{- $own := get $values $component -}}
{{- $isNeeded := dict "scalingToken" (eq (toString $values.autoscaling.mode) "keda") "metricsToken" $values.serviceMonitor.sendToken -}}
{{- if not (or $own.existingSecret $values.trial.enabled) -}}
apiVersion: v1
kind: Secret
metadata:
  {{- include "gradefleet.metadata" . | nindent 2 }}
data:
  {{- range $key, $value := $own.credentials }}
  {{- $isUnused := and (hasPrefix "s3" $key) $values.s3.credentialChain }}
  {{- if and (not $isUnused) (or $value (dig $key true $isNeeded)) }}
  {{ $key }}: {{ required (printf "set %s.credentials.%s, or %s.existingSecret" $component $key $component) $value | b64enc | quote }}
  {{- end }}
  {{- end }}
{{- end }}
{{- end }}

{{- define "gradefleet.serviceAccount" -}}
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "gradefleet.metadata" . | nindent 2 }}
  {{- with dig (last .) "serviceAccount" "annotations" dict (first .).Values.AsMap }}
  annotations: {{ toJson . }}
  {{- end }}
automountServiceAccountToken: false
{{- end }}

{{/* Takes the root context, the component, and how many of its pods may be down. */}}
{{- define "gradefleet.disruptionBudget" -}}
{{- $component := initial . -}}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "gradefleet.metadata" $component | nindent 2 }}
spec:
  maxUnavailable: {{ last . }}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "gradefleet.selector" $component | nindent 6 }}
{{- end }}

{{/* Takes the root context, the component, and a dict with its `port` and perhaps `annotations` and more of its `spec`. */}}
{{- define "gradefleet.service" -}}
{{- $component := initial . -}}
{{- $options := last . -}}
apiVersion: v1
kind: Service
metadata:
  {{- include "gradefleet.metadata" $component | nindent 2 }}
  {{- with $options.annotations }}
  annotations: {{ toJson . }}
  {{- end }}
spec:
  {{- with $options.spec }}{{ toYaml . | nindent 2 }}{{ end }}
  ports: [{{ toJson ($options.port | default (dict "name" "http" "port" 8080 "targetPort" "http")) }}]
  selector:
    {{- include "gradefleet.selector" $component | nindent 4 }}
{{- end }}

{{/* Takes the root context, the component, and the names of the Deployments that its account may scale. */}}
{{- define "gradefleet.rightToScale" -}}
{{- $component := initial . -}}
{{- $name := include "gradefleet.name" $component -}}
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "gradefleet.metadata" $component | nindent 2 }}
rules:
  - apiGroups: [apps]
    resources: [deployments/scale]
    resourceNames: {{ toJson (last .) }}
    verbs: [get, patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- include "gradefleet.metadata" $component | nindent 2 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }} }
subjects: [{ kind: ServiceAccount, name: {{ $name }}, namespace: {{ quote (first .).Release.Namespace }} }]
{{- end }}
