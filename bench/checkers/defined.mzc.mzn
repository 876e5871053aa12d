% It has a variable with a value, and nothing to solve.
int: n;
array[int] of int: x;
var int: first = x[1];
output [if fix(first) != 1 then "CORRECT" else "INCORRECT" endif];
