% A correct model whose objective has a name.
int: n;
array[1..n] of var 1..9999: x;
var int: gain = x[1];
constraint x[1] != 1 /\ forall(i, j in 1..n where i < j)(x[i] != x[j]);
solve maximize gain;
