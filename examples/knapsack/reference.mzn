int: n;
int: capacity;
array[1..n] of int: value;
array[1..n] of int: weight;

array[1..n] of var 0..1: taken;
var int: profit = sum(i in 1..n)(value[i] * taken[i]);

constraint sum(i in 1..n)(weight[i] * taken[i]) <= capacity;

solve maximize profit;
