# For `promtool test rules`. Each alert is quiet in a sound fleet, and fires in a troubled one.
rule_files: [../config/alerts.yml]
evaluation_interval: 1m
tests:
  - name: a sound fleet
    interval: 1m
    input_series:
      - { series: 'gradefleet_build_info{role="dispatcher"}', values: 1x40 }
      - { series: 'gradefleet_dependency_up{dependency="database"}', values: 1x40 }
      - { series: 'gradefleet_http_replies_total{status="200"}', values: 0+100x40 }
      - { series: 'gradefleet_http_replies_total{status="429"}', values: 0+1x40 }
      - { series: 'gradefleet_undelivered_notices{kind="lti"}', values: 1x20 0x20 }
      - { series: gradefleet_workers_needed_soon, values: 50x40 }
      - { series: gradefleet_workers_max, values: 50x40 }
      - { series: 'gradefleet_oldest_job_seconds{lane="solve"}', values: 590x40 }
      - { series: gradefleet_workers_wanted, values: 1x40 }
      - { series: gradefleet_workers_present, values: 1x40 }
      - { series: 'gradefleet_grades_total{course="c", assignment="a", verdict="grader_error"}', values: 3x40 }
      - { series: 'gradefleet_grades_total{course="c", assignment="a", verdict="incorrect"}', values: 0+9x40 }
      - { series: 'gradefleet_sandbox_layer{layer="cgroups"}', values: 0x40 }
      - { series: 'gradefleet_sandbox_layer{layer="landlock"}', values: 1x40 }
      - { series: gradefleet_fast_disagreements_total, values: 0x40 }
    promql_expr_test:
      - { expr: ALERTS, eval_time: 30m, exp_samples: [] }
  - name: a troubled fleet
    interval: 1m
    input_series:
      - { series: 'gradefleet_oldest_job_seconds{lane="solve"}', values: 0+60x40 }
      - { series: 'gradefleet_build_info{role="worker"}', values: 1x40 }
      - { series: gradefleet_workers_present, values: 0x40 }
      - { series: gradefleet_workers_wanted, values: 1x40 }
      - { series: 'gradefleet_grades_total{course="c", assignment="new", verdict="grader_error"}', values: _x25 1x15 }
      - { series: 'gradefleet_grades_total{course="c", assignment="old", verdict="grader_error"}', values: 0+1x40 }
      - { series: 'gradefleet_sandbox_layer{layer="landlock"}', values: 0x40 }
      - { series: gradefleet_fast_disagreements_total, values: 0x20 1x20 }
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - { labels: '{alertname="GradefleetNoDispatcher"}', value: 1 }
          - { labels: '{alertname="GradefleetJobsWait"}', value: 1 }
          - { labels: '{alertname="GradefleetTooFewWorkers"}', value: 1 }
          - { labels: '{alertname="GradefleetGradesFail"}', value: 2 }
          - { labels: '{alertname="GradefleetSandboxLayerMissing"}', value: 1 }
          - { labels: '{alertname="GradefleetFastWayDisagreed"}', value: 1 }
  - name: an exam whose series are hidden
    interval: 1m
    input_series:
      - { series: 'gradefleet_build_info{role="serve"}', values: 1x40 }
      - { series: 'gradefleet_worker_jobs_total{lane="solve", outcome="grader_error"}', values: _x25 1x15 }
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 30m
        exp_samples:
          - { labels: '{alertname="GradefleetWithheldGradesFail"}', value: 1 }
