# Prometheus rules. They expect it to scrape /metrics on every dispatcher and worker.
groups:
  - name: gradefleet
    rules:
      - alert: GradefleetNoDispatcher
        expr: absent(gradefleet_build_info{role!="worker"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: No dispatcher answers.
          runbook: docs/runbooks.md#gradefleetnodispatcher
      - alert: GradefleetDatabaseDown
        expr: min(gradefleet_dependency_up{dependency="database"}) == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: A dispatcher cannot use the database and refuses submissions.
          runbook: docs/runbooks.md#gradefleetdatabasedown
      - alert: GradefleetBrokerDown
        expr: min(gradefleet_dependency_up{dependency="broker"}) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: A dispatcher or a worker cannot use the broker.
          runbook: docs/runbooks.md#gradefleetbrokerdown
      - alert: GradefleetStoreDown
        expr: min(gradefleet_dependency_up{dependency="store"}) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: A dispatcher or a worker cannot read the bucket.
          runbook: docs/runbooks.md#gradefleetstoredown
      - alert: GradefleetRequestsRefused
        expr: >
          sum(rate(gradefleet_http_replies_total{status=~"429|5.."}[5m])) / sum(rate(gradefleet_http_replies_total[5m])) > 0.05
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Over one request in 20 is refused or fails.
          runbook: docs/runbooks.md#gradefleetrequestsrefused
      - alert: GradefleetMarksUndelivered
        expr: max by (kind) (gradefleet_undelivered_notices) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: Grades or marks are not reaching a backend or a learning platform.
          runbook: docs/runbooks.md#gradefleetmarksundelivered
      - alert: GradefleetCeilingTooLow
        expr: max(gradefleet_workers_needed_soon) > max(gradefleet_workers_max)
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: The next three days need more workers than the fleet may have.
          runbook: docs/runbooks.md#gradefleetceilingtoolow
      - alert: GradefleetWorkPaused
        expr: max(gradefleet_paused_jobs) > 0
        for: 2h
        labels: { severity: warning }
        annotations:
          summary: Paused work has waited for two hours.
          runbook: docs/runbooks.md#gradefleetworkpaused
      - alert: GradefleetJobsWait
        expr: max by (lane) (gradefleet_oldest_job_seconds) > 600
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: A job has waited ten minutes. Look at /readyz on the dispatchers and workers.
          runbook: docs/runbooks.md#gradefleetjobswait
      - alert: GradefleetTooFewWorkers
        expr: max(gradefleet_workers_present) < 0.75 * max(gradefleet_workers_wanted)
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Far fewer workers run than are wanted.
          runbook: docs/runbooks.md#gradefleettoofewworkers
      # A series that has only just appeared has no increase, so it is matched apart.
      - alert: GradefleetGradesFail
        expr: >
          sum by (course, assignment) (
            increase(gradefleet_grades_total{verdict="grader_error"}[15m]) > 0
            or gradefleet_grades_total{verdict="grader_error"} unless gradefleet_grades_total offset 15m
          )
        labels: { severity: warning }
        annotations:
          summary: Submissions got no score. Mend the cause and regrade them.
          runbook: docs/runbooks.md#gradefleetgradesfail
      # Without the metrics token, the rule above is blind to an assignment that is withheld, such as an exam.
      - alert: GradefleetWithheldGradesFail
        expr: >
          sum(
            increase(gradefleet_worker_jobs_total{outcome="grader_error"}[15m]) > 0
            or gradefleet_worker_jobs_total{outcome="grader_error"} unless gradefleet_worker_jobs_total offset 15m
          ) unless on () ALERTS{alertname="GradefleetGradesFail"}
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: Workers gave jobs no score. Look among the submissions to assignments that are withheld.
          runbook: docs/runbooks.md#gradefleetwithheldgradesfail
      - alert: GradefleetSandboxLayerMissing
        expr: min by (layer) (gradefleet_sandbox_layer{layer!="cgroups"}) == 0
        labels: { severity: warning }
        annotations:
          summary: A worker runs models without a layer of the sandbox.
          runbook: docs/runbooks.md#gradefleetsandboxlayermissing
      - alert: GradefleetFastWayDisagreed
        expr: sum(increase(gradefleet_fast_disagreements_total[1h])) > 0
        labels: { severity: warning }
        annotations:
          summary: A checker is now asked the slow way. Its earlier grades are being redone.
          runbook: docs/runbooks.md#gradefleetfastwaydisagreed
