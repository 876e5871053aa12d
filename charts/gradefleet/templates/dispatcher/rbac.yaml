{{- $self := list . "dispatcher" }}
{{ include "gradefleet.serviceAccount" $self }}
{{- if eq (toString .Values.autoscaling.mode) "native" }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "gradefleet.metadata" $self | nindent 2 }}
rules:
  - apiGroups: [apps]
    resources: [deployments/scale]
    resourceNames: [{{ include "gradefleet.name" (list . "worker") }}]
    verbs: [get, patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- include "gradefleet.metadata" $self | nindent 2 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ include "gradefleet.name" $self }} }
subjects: [{ kind: ServiceAccount, name: {{ include "gradefleet.name" $self }}, namespace: {{ quote .Release.Namespace }} }]
{{- end }}
