array[int] of int: x;

output [if length(x) = 2 /\ x[2] = x[1] + 1 then "CORRECT\n" else "INCORRECT\n" endif];
