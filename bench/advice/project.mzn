% Solution: start
% Spelled out: cumulative(start, length, crew, 4) => forall(t in 0..30)(sum(k in TASK)((start[k] <= t /\ t < start[k] + length[k]) * crew[k]) <= 4)
% Two variables: start[1], start[2]
include "cumulative.mzn";
set of int: TASK = 1..6;
array[TASK] of int: length = [3, 2, 4, 2, 3, 1];
array[TASK] of int: crew = [2, 3, 2, 1, 2, 3];
array[1..3, 1..2] of TASK: before = [| 1, 3 | 2, 4 | 4, 6 |];
array[TASK] of var 0..20: start;
constraint :: "the order of tasks" forall(p in 1..3)(start[before[p, 1]] + length[before[p, 1]] <= start[before[p, 2]]);
constraint :: "the crew" cumulative(start, length, crew, 4);
constraint :: "the fifth waits for its parts" start[5] >= 2;
solve minimize sum(k in TASK)(start[k] + length[k]);
