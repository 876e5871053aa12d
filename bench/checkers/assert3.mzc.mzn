% A wrong solution fails an `assert` that has a value.
int: n;
array[int] of int: x;
output [assert(x[1] != 1, "1 is first", "CORRECT")];
