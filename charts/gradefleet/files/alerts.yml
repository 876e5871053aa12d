# Prometheus rules. They expect it to scrape /metrics on every dispatcher and worker.
groups:
  - name: gradefleet
    rules:
      - alert: GradefleetNoDispatcher
        expr: absent(gradefleet_backlog_jobs)
        for: 2m
        labels: { severity: critical }
        annotations: { summary: No dispatcher answers with a working ledger. }
      - alert: GradefleetJobsWait
        expr: max by (lane) (gradefleet_oldest_job_seconds) > 600
        for: 5m
        labels: { severity: critical }
        annotations: { summary: A job has waited ten minutes. Look at /readyz on the dispatchers and workers. }
      - alert: GradefleetTooFewWorkers
        expr: (count(gradefleet_worker_slots) or vector(0)) < 0.75 * max(gradefleet_workers_wanted)
        for: 10m
        labels: { severity: warning }
        annotations: { summary: Far fewer workers run than are wanted. }
      # A series that has only just appeared has no increase, so it is matched apart.
      - alert: GradefleetGradesFail
        expr: >
          sum by (course, assignment) (
            increase(gradefleet_grades_total{verdict="grader_error"}[15m]) > 0
            or gradefleet_grades_total{verdict="grader_error"} unless gradefleet_grades_total offset 15m
          )
        labels: { severity: warning }
        annotations: { summary: Submissions got no score. Mend the cause and regrade them. }
      # Without the metrics token, the rule above is blind to an assignment that is withheld, such as an exam.
      - alert: GradefleetWithheldGradesFail
        expr: >
          sum(
            increase(gradefleet_worker_jobs_total{outcome="grader_error"}[15m]) > 0
            or gradefleet_worker_jobs_total{outcome="grader_error"} unless gradefleet_worker_jobs_total offset 15m
          ) unless on () ALERTS{alertname="GradefleetGradesFail"}
        for: 2m
        labels: { severity: warning }
        annotations: { summary: Workers gave jobs no score. Look among the submissions to assignments that are withheld. }
      - alert: GradefleetSandboxLayerMissing
        expr: min by (layer) (gradefleet_sandbox_layer{layer!="cgroups"}) == 0
        labels: { severity: warning }
        annotations: { summary: A worker runs models without a layer of the sandbox. }
      - alert: GradefleetFastWayDisagreed
        expr: sum(increase(gradefleet_fast_disagreements_total[1h])) > 0
        labels: { severity: warning }
        annotations: { summary: A checker is now asked the slow way. Its earlier grades are being redone. }
