"""Packs a knapsack with CP-SAT, and prints each better solution, so that one counts even if time runs out."""

import sys

from ortools.sat.python import cp_model

(_, capacity), *items = [[int(word) for word in line.split()] for line in sys.stdin]

model = cp_model.CpModel()
taken = [model.new_bool_var(f"taken {item}") for item in range(len(items))]
model.add(sum(weight * flag for (_, weight), flag in zip(items, taken, strict=True)) <= capacity)
model.maximize(sum(value * flag for (value, _), flag in zip(items, taken, strict=True)))


class Printer(cp_model.CpSolverSolutionCallback):
    def on_solution_callback(self) -> None:
        print(*(self.value(flag) for flag in taken))
        print("----------")


cp_model.CpSolver().solve(model, Printer())
