% A declaration shows an enum value, which needs care from MiniZinc 2.9 on.
int: n;
enum SIDE = {Left, Right};
array[int] of int: x;
array[int] of string: faults = ["1 is first from the \(s)" | s in SIDE where x[1] = 1];
output [if length(faults) = 0 then "CORRECT" else "INCORRECT: " ++ faults[1] endif];
