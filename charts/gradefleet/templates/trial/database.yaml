{{- if .Values.trial.enabled }}
{{- $secret := include "gradefleet.name" (list . "trial") }}
{{ include "gradefleet.trialService" (list . "database" 5432) }}
          env:
            - { name: PGDATA, value: /data/postgres }
            - { name: PASSWORD, valueFrom: { secretKeyRef: { name: {{ $secret }}, key: database } } }
          command:
            - sh
            - -ec
            - |
              if [ ! -e "$PGDATA/PG_VERSION" ]; then
                echo "$PASSWORD" >/tmp/password
                initdb --username gradefleet --pwfile /tmp/password --auth scram-sha-256 --encoding UTF8 --no-locale
                echo 'host all all all scram-sha-256' >>"$PGDATA/pg_hba.conf"
              fi
              exec postgres -h '*' -k /tmp
{{- end }}
