{{- if .Values.dispatcher.enabled }}
{{- $dispatcher := list . "dispatcher" }}
apiVersion: v1
kind: Pod
metadata:
  {{- include "gradefleet.labelledMetadata" (list . "test" .Values.dispatcher.podLabels) | nindent 2 }}
  annotations:
    helm.sh/hook: test
    {{- /* An uninstall leaves a hook's pod. Helm 3 would delete it before `helm test --logs` has read it. */}}
    helm.sh/hook-delete-policy: before-hook-creation{{ if semverCompare ">=4.1-0" .Capabilities.HelmVersion.Version }},hook-succeeded,hook-failed{{ end }}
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
