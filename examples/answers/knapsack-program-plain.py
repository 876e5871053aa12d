"""Packs a knapsack by dynamic programming."""

import sys

(_, capacity), *items = [[int(word) for word in line.split()] for line in sys.stdin]

# For each weight that can be reached: the best value, and the items that give it.
best: dict[int, tuple[int, list[int]]] = {0: (0, [])}
for item, (value, weight) in enumerate(items):
    for load, (profit, packed) in list(best.items()):
        if load + weight <= capacity and profit + value > best.get(load + weight, (0, []))[0]:
            best[load + weight] = (profit + value, [*packed, item])

_, packed = max(best.values())
print(*(int(item in packed) for item in range(len(items))))
