{{- if .Values.trial.enabled }}
{{ include "gradefleet.trialService" (list . "broker" 5672) }}
          env:
            - { name: HOME, value: /data }
            - { name: RABBITMQ_NODENAME, value: rabbit@localhost }
            - { name: RABBITMQ_MNESIA_BASE, value: /data/mnesia }
            - { name: RABBITMQ_LOG_BASE, value: /data/log }
            - { name: RABBITMQ_CONFIG_FILE, value: /tmp/rabbitmq.conf }
            - { name: RABBITMQ_ENABLED_PLUGINS_FILE, value: /tmp/plugins }
            # Erlang sizes a table by the limit on open files, which can be a billion in a pod.
            - { name: ERL_MAX_PORTS, value: "65536" }
          command:
            - sh
            - -ec
            - |
              printf '%s\n' 'load_definitions = /etc/trial/definitions.json' 'log.console = true' \
                'total_memory_available_override_value = 1GB' >"$RABBITMQ_CONFIG_FILE"
              exec rabbitmq-server
{{- end }}
