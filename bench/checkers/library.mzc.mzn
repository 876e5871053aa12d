% It uses the check library.
include "check.mzn";
int: n;
array[int] of int: x;
output [if check_array(x, n, 1..n, "x") /\ check_alldifferent(x, "x") /\ x[1] != 1 then "CORRECT" else "INCORRECT" endif];
