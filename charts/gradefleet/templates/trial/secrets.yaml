{{- /* All three Secrets are in one file, since a random value is drawn anew wherever it is asked for. */}}
{{- if .Values.trial.enabled }}
{{- $self := list . "trial" }}
{{- $earlier := (lookup "v1" "Secret" .Release.Namespace (include "gradefleet.name" $self)).data | default dict }}
{{- $passwords := dict }}
{{- range list "admin" "scaling" "metrics" "database" "dispatcherBroker" "workerBroker" "s3Write" "s3Read" }}
{{- $_ := set $passwords . (get $earlier . | b64dec | default (randAlphaNum 32)) }}
{{- end }}
{{- $certificate := genCA "s3" 3650 }}
{{- $_ := set $passwords "s3Grpc" (get $earlier "s3Grpc" | b64dec | default (print $certificate.Cert $certificate.Key | b64enc)) }}
{{- $broker := include "gradefleet.name" (list . "broker") }}
{{- $definitions := dict
  "vhosts" (list (dict "name" "/"))
  "users" (list
    (dict "name" "dispatcher" "password" $passwords.dispatcherBroker "tags" list)
    (dict "name" "worker" "password" $passwords.workerBroker "tags" list))
  "permissions" (list
    (dict "user" "dispatcher" "vhost" "/" "configure" `^gradefleet\.` "write" `^(amq\.default|gradefleet\.submissions)$` "read" `^gradefleet\.(results|submit|submissions)$`)
    (dict "user" "worker" "vhost" "/" "configure" `^gradefleet\.(check|solve|results)$` "write" `^amq\.default$` "read" `^gradefleet\.(check|solve)$`)) }}
{{- $secrets := dict
  "trial" (merge (dict "definitions.json" (toJson $definitions)) $passwords)
  "dispatcher" (dict
    "adminToken" (.Values.dispatcher.credentials.adminToken | default $passwords.admin)
    "scalingToken" (.Values.dispatcher.credentials.scalingToken | default $passwords.scaling)
    "metricsToken" (.Values.dispatcher.credentials.metricsToken | default $passwords.metrics)
    "databaseUrl" (printf "postgres://gradefleet:%s@%s/postgres" $passwords.database (include "gradefleet.name" (list . "database")))
    "amqpUrl" (printf "amqp://dispatcher:%s@%s/" $passwords.dispatcherBroker $broker)
    "s3AccessKeyId" "dispatcher"
    "s3SecretAccessKey" $passwords.s3Write)
  "worker" (dict
    "amqpUrl" (printf "amqp://worker:%s@%s/" $passwords.workerBroker $broker)
    "s3AccessKeyId" "worker"
    "s3SecretAccessKey" $passwords.s3Read) }}
{{- range $component, $entries := $secrets }}
---
apiVersion: v1
kind: Secret
metadata:
  {{- include "gradefleet.metadata" (list $ $component) | nindent 2 }}
data:
  {{- range $key, $value := $entries }}
  {{ $key }}: {{ b64enc $value | quote }}
  {{- end }}
{{- end }}
{{- end }}
