include "check.mzn";

int: n;
array[int] of int: q;

output [
  if check_array(q, n, 1..n, "q")
    /\ check_alldifferent(q, "q")
    /\ forall(a, b in 1..n where a < b)(
         check(abs(q[a] - q[b]) != b - a, "the queens in rows \(a) and \(b) share a diagonal"))
  then "CORRECT" else "INCORRECT" endif
];
