{{- if .Values.dispatcher.enabled }}
{{- $dispatcher := list . "dispatcher" }}
apiVersion: v1
kind: Pod
metadata:
  {{- include "gradefleet.metadata" (list . "test") | nindent 2 }}
    {{- with .Values.dispatcher.podLabels }}{{ toYaml . | nindent 4 }}{{ end }}
  annotations: { helm.sh/hook: test, helm.sh/hook-delete-policy: before-hook-creation }
spec:
  {{- include "gradefleet.podBasics" $dispatcher | nindent 2 }}
  automountServiceAccountToken: false
  restartPolicy: Never
  volumes: [{ name: scratch, emptyDir: {} }]
  containers:
    - name: test
      {{- include "gradefleet.image" (list . "test") | nindent 6 }}
      {{- include "gradefleet.smallResources" . | nindent 6 }}
      volumeMounts: [{ name: scratch, mountPath: /tmp }]
      env:
        - { name: GRADEFLEET_URL, value: "http://{{ include "gradefleet.name" $dispatcher }}:8080" }
        - { name: GRADEFLEET_TOKEN, valueFrom: { secretKeyRef: { name: {{ include "gradefleet.secretName" $dispatcher | quote }}, key: adminToken } } }
      command: [sh, -c, {{ .Files.Get "files/test.sh" | toJson }}]
{{- end }}
