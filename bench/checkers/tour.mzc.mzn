% Its data is an n by n table.
int: n;
array[1..n, 1..n] of int: d;
array[int] of int: x;
output [if x[1] != 1 then "CORRECT: \(sum(i in 2..n)(d[x[i - 1], x[i]]))" else "INCORRECT" endif];
