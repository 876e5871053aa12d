# Only so that Prometheus finds the workers.
{{ include "gradefleet.service" (list . "worker" (dict "spec" (dict "clusterIP" "None"))) }}
