% A wrong solution breaks a declared domain, which only the stock way puts into words.
int: n;
array[int] of int: x;
2..n: first = x[1];
output ["CORRECT: \(first) is first"];
