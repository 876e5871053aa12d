% Solution: seat
% Spelled out: inverse(seat, guest) => forall(g, s in 1..n)(seat[g] = s <-> guest[s] = g)
% Two variables: seat[1], seat[2]
include "inverse.mzn";
int: n = 6;
array[1..n] of int: age = [71, 12, 45, 33, 58, 9];
array[1..n] of var 1..n: seat;
array[1..n] of var 1..n: guest;
constraint :: "one guest on each seat" inverse(seat, guest);
constraint :: "neighbours are near in age" forall(s in 1..n - 1)(abs(age[guest[s]] - age[guest[s + 1]]) <= 36);
constraint :: "the children sit apart" abs(seat[2] - seat[6]) >= 2;
constraint :: "the eldest sits by the window" seat[1] <= 3;
solve maximize sum(g in 1..n)(age[g] * seat[g]);
