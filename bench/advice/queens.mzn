% Solution: q
% Spelled out: all_different(q) => forall(i, j in 1..n where i < j)(q[i] != q[j])
% Spelled out: all_different([q[i] + i | i in 1..n]) => forall(i in 1..n - 1, j in i + 1..n)(q[i] + i != q[j] + j)
% Two variables: q[1], q[2]
include "all_different.mzn";
int: n = 7;
array[1..n] of var 1..n: q;
constraint :: "one queen in each row" all_different(q);
constraint :: "one on each rising diagonal" all_different([q[i] + i | i in 1..n]);
constraint :: "one on each falling diagonal" all_different([q[i] - i | i in 1..n]);
constraint :: "the first queen is in the upper half" q[1] <= 3;
solve maximize sum(i in 1..n)((n - i) * (n - i) * q[i]);
