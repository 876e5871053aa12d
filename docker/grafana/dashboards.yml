apiVersion: 1
providers:
  - { name: gradefleet, type: file, options: { path: /dashboards } }
