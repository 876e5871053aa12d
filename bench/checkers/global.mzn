% A correct model with a global constraint.
include "all_different.mzn";
int: n;
array[1..n] of var 1..9999: x;
constraint x[1] != 1 /\ all_different(x);
solve maximize x[1];
