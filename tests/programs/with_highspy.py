import sys

import highspy

(n, capacity), *items = [[int(word) for word in line.split()] for line in sys.stdin]
values, weights = zip(*items, strict=True)
model = highspy.Highs()
model.silent()
taken = [model.addBinary() for _ in range(n)]
model.addConstr(sum(weights[i] * taken[i] for i in range(n)) <= capacity)
model.maximize(sum(values[i] * taken[i] for i in range(n)))
print(*(round(model.val(flag)) for flag in taken))
