{{- if eq (toString .Values.autoscaling.mode) "keda" }}
{{- $self := list . "worker" }}
{{- $dispatcher := list . "dispatcher" }}
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  {{- include "gradefleet.metadata" $self | nindent 2 }}
spec:
  secretTargetRef: [{ parameter: token, name: {{ include "gradefleet.secretName" $dispatcher | quote }}, key: scalingToken }]
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  {{- include "gradefleet.metadata" $self | nindent 2 }}
spec:
  scaleTargetRef: { name: {{ include "gradefleet.name" $self }} }
  minReplicaCount: {{ .Values.autoscaling.minWorkers }}
  maxReplicaCount: {{ include "gradefleet.maxWorkers" . }}
  # These two govern the step from no worker to one, and back.
  pollingInterval: 15
  cooldownPeriod: 0
  advanced:
    horizontalPodAutoscalerConfig:
      # The number is already held and bounded, so the autoscaler adds no delay. It still ignores a change within 10%.
      behavior:
        scaleUp: { stabilizationWindowSeconds: 0, policies: [{ type: Pods, value: {{ .Values.autoscaling.maxWorkers }}, periodSeconds: 15 }] }
        scaleDown: { stabilizationWindowSeconds: 0 }
  triggers:
    - type: metrics-api
      authenticationRef: { name: {{ include "gradefleet.name" $self }} }
      metadata:
        url: http://{{ include "gradefleet.name" $dispatcher }}.{{ .Release.Namespace }}.svc:8080/v1/scaling
        valueLocation: workers
        targetValue: "1"
        authMode: bearer
{{- end }}
