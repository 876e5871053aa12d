% Solution: next
% Spelled out: forall(c in CITY)(leg[c] = far[c, next[c]]) => forall(c in CITY)(forall(d in CITY)(if next[c] == d then leg[c] == far[c, d] else true endif))
% Two variables: next[1], next[2]
include "circuit.mzn";
set of int: CITY = 1..6;
array[CITY, CITY] of int: far = array2d(CITY, CITY, [(a * 7 + b * b * 3 + a * b) mod 11 + 1 | a, b in CITY]);
array[CITY] of var CITY: next;
array[CITY] of var 0..11: leg;
constraint :: "one round trip" circuit(next);
constraint :: "the lengths of the legs" forall(c in CITY)(leg[c] = far[c, next[c]]);
constraint :: "no leg is too long" forall(c in CITY)(far[c, next[c]] <= 7);
constraint :: "the first city leads east" next[1] >= 3;
solve minimize sum(c in CITY)(far[c, next[c]]);
