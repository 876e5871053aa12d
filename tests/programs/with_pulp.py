import sys

import pulp

(n, capacity), *items = [[int(word) for word in line.split()] for line in sys.stdin]
values, weights = zip(*items, strict=True)
model = pulp.LpProblem("knapsack", pulp.LpMaximize)
taken = [model.add_variable(f"taken{i}", cat="Binary") for i in range(n)]
model += pulp.lpDot(values, taken)
model += pulp.lpDot(weights, taken) <= capacity
model.solve(pulp.HiGHS(msg=False))
print(*(round(flag.value()) for flag in taken))
