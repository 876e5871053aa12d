# The same two checkers and data, for mzn-grader.
- solution_exercises:
    - { id: colour, name: colour, checker: colour.mzc.mzn, data: ring.dzn }
    - { id: line, name: line, checker: line.mzc.mzn, data: ring.dzn }
