{{- /* Idle pods of a worker's size. A new worker evicts one and starts at once, and the cluster adds a node for it. */}}
{{- $self := list . "placeholder" }}
{{- $priority := printf "%s-%s" .Release.Namespace (include "gradefleet.name" $self) }}
{{- if and .Values.autoscaling.placeholders .Values.dispatcher.enabled }}
apiVersion: scheduling.k8s.io/v1
kind: PriorityClass
metadata: { name: {{ $priority }}, labels: {{ toJson .Values.commonLabels }} }
# The Cluster Autoscaler adds no node for a pod below -10.
value: -1
preemptionPolicy: Never
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "gradefleet.metadata" $self | nindent 2 }}
spec:
  replicas: {{ .Values.autoscaling.placeholders }}
  selector:
    matchLabels:
      {{- include "gradefleet.selector" $self | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "gradefleet.podLabels" (append $self dict) | nindent 8 }}
    spec:
      {{- include "gradefleet.podBasics" (list . "worker") | nindent 6 }}
      {{- with get (.Values.worker.affinity | default dict) "nodeAffinity" }}
      affinity: { nodeAffinity: {{ toJson . }} }
      {{- end }}
      {{- with .Values.worker.runtimeClassName }}
      runtimeClassName: {{ quote . }}
      {{- end }}
      priorityClassName: {{ $priority }}
      automountServiceAccountToken: false
      terminationGracePeriodSeconds: 0
      containers:
        # With the workers' image, the node has that ready too.
        - name: placeholder
          {{- include "gradefleet.image" (list . "worker") | nindent 10 }}
          command: [sleep, infinity]
          resources: {{ include "gradefleet.workerResources" . }}
{{- end }}
