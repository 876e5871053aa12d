% A correct model whose objective is a hidden variable, which must be searched for.
int: n;
array[1..n] of var 1..9999: x;
var 0..9999: gain;
constraint x[1] != 1 /\ gain <= x[1] /\ forall(i, j in 1..n where i < j)(x[i] != x[j]);
solve maximize gain;
