# A course for mzn-grader. Its exercises inherit from their assignment, and some override it.
- name: Week one
  root: week1
  checker: pick.mzc.mzn
  timeout: 5
  data: ten.dzn
  thresholds: &bands [4, 8.0, 10]
  solution_exercises:
    - id: pick
    - { id: strict, thresholds: [10, 11], name: Hard to please }
    - { id: none, data: ../shared/none.dzn, UNSAT: true }
  model_exercises:
    - id: model
      instances:
        - { data: ten.dzn, thresholds: *bands }
        - { data: ../shared/six.dzn, thresholds: [6, 7] }
        - { data: ../shared/none.dzn, UNSAT: yes }
