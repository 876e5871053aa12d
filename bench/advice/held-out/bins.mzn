% Solution: bin
% Spelled out: all_different([bin[k] | k in 1..3]) => forall(k in 1..3)(forall(m in 1..k - 1)(not (bin[m] = bin[k])))
% Two variables: bin[1], bin[4]
include "all_different.mzn";
int: items = 7;
array[1..items] of int: size = [4, 3, 5, 2, 6, 1, 3];
array[1..items] of var 1..4: bin;
function var int: load(int: b) = sum(k in 1..items where bin[k] = b)(size[k]);
constraint :: "no bin overflows" forall(b in 1..4)(load(b) <= 8);
constraint :: "the chemicals are kept apart" all_different([bin[k] | k in 1..3]);
constraint :: "the glass is not in the first bin" bin[5] >= 2;
solve minimize sum(k in 1..items)(size[k] * bin[k]);
