{{/*
A Service and its one pod, up to the container's command, which the caller adds. It takes the root context, the component
and its port. The pod writes in /data and /tmp, and finds the broker's definitions in /etc/trial.
*/}}
{{- define "gradefleet.trialService" -}}
{{- $root := first . -}}
{{- $self := initial . -}}
{{- $component := last $self -}}
{{- $port := last . -}}
{{ include "gradefleet.service" (append $self (dict "port" (dict "name" $component "port" $port))) }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "gradefleet.metadata" $self | nindent 2 }}
spec:
  strategy: { type: Recreate }
  selector:
    matchLabels:
      {{- include "gradefleet.selector" $self | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "gradefleet.podLabels" (append $self dict) | nindent 8 }}
    spec:
      {{- include "gradefleet.podBasics" (list $root "dispatcher") | nindent 6 }}
      automountServiceAccountToken: false
      volumes:
        - { name: data, emptyDir: {} }
        - { name: scratch, emptyDir: {} }
        - name: definitions
          secret: { secretName: {{ include "gradefleet.name" (list $root "trial") }}, items: [{ key: definitions.json, path: definitions.json }] }
      containers:
        - name: {{ $component }}
          image: {{ get $root.Values.trial.images $component | quote }}
          # The images of PostgreSQL and RabbitMQ have this user, and PostgreSQL needs one that has a name.
          {{- include "gradefleet.containerSecurity" . | nindent 10 }}
            runAsUser: 999
            runAsGroup: 999
          readinessProbe: { tcpSocket: { port: {{ $port }} }, periodSeconds: 3 }
          resources: { requests: { cpu: 100m, memory: 192Mi }, limits: { cpu: 1, memory: 1Gi } }
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: scratch, mountPath: /tmp }
            {{- if eq $component "broker" }}
            - { name: definitions, mountPath: /etc/trial, readOnly: true }
            {{- end }}
{{- end }}
