"""The short checker that an instructor would write in Python: check.py PROBLEM DATA ANSWER."""

import math
import sys


def read(path: str) -> list[list[float]]:
    with open(path) as file:
        return [[float(word) for word in line.split()] for line in file if not line.startswith("#")]


head, *body = read(sys.argv[2])
(stated, _), numbers = read(sys.argv[3])
x = [int(number) for number in numbers]
n = int(head[0])
if sys.argv[1] == "tsp":
    is_valid = sorted(x) == list(range(n))
    objective = sum(math.dist(body[x[i - 1]], body[x[i]]) for i in range(n))
elif sys.argv[1] == "colour":
    is_valid = len(x) == n and all(x[int(a)] != x[int(b)] for a, b in body)
    objective = len(set(x))
else:
    is_valid = set(x) <= {0, 1} and sum(w * t for (_, w), t in zip(body, x, strict=True)) <= head[1]
    objective = sum(v * t for (v, _), t in zip(body, x, strict=True))
print("CORRECT" if is_valid and abs(stated - objective) <= 1e-6 * max(1, objective) else "WRONG")
