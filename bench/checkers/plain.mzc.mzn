% A solution is wrong if it starts with 1, here and in the other checkers of this folder.
int: n;
array[int] of int: x;
output [if x[1] != 1 then "CORRECT" else "INCORRECT" endif];
