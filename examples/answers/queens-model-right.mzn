int: n;
array[1..n] of var 1..n: q;

constraint forall(a, b in 1..n where a < b)(q[a] != q[b] /\ abs(q[a] - q[b]) != b - a);

solve satisfy;
