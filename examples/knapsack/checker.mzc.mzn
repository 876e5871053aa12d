include "check.mzn";

int: n;
int: capacity;
array[1..n] of int: value;
array[1..n] of int: weight;

% 1 for each item that is packed, and 0 for the others.
array[int] of int: taken;

int: load = sum(i in (1..n) intersect index_set(taken))(weight[i] * taken[i]);
int: profit = sum(i in (1..n) intersect index_set(taken))(value[i] * taken[i]);

output [
  if check_array(taken, n, 0..1, "taken") /\ check(load <= capacity, "the items weigh \(load), which is over the capacity")
  then "CORRECT" else "INCORRECT" endif
];
