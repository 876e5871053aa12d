% Solution: cell
% Spelled out: all_different([cell[r, c] | c in N]) => forall(a, b in N where a != b)(cell[r, a] != cell[r, b])
% Spelled out: all_different([cell[r, c] | r in N]) => forall(v in N)(sum(r in N)(cell[r, c] = v) = 1)
% Two variables: cell[1, 1], cell[2, 3]
include "all_different.mzn";
set of int: N = 1..4;
array[N, N] of var N: cell;
constraint :: "rows" forall(r in N)(all_different([cell[r, c] | c in N]));
constraint :: "columns" forall(c in N)(all_different([cell[r, c] | r in N]));
constraint :: "the diagonal's sum" sum(k in N)(cell[k, k]) <= 11;
constraint :: "the corner" cell[1, 4] >= 2;
solve maximize sum(r, c in N)(r * c * cell[r, c]);
