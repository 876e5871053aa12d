import sys

import cpmpy

(n, capacity), *items = [[int(word) for word in line.split()] for line in sys.stdin]
values, weights = zip(*items, strict=True)
taken = cpmpy.boolvar(shape=n)
cpmpy.Model(cpmpy.sum(taken * list(weights)) <= capacity, maximize=cpmpy.sum(taken * list(values))).solve()
print(*taken.value().astype(int))
