% Solution: colour
% Spelled out: price[colour[v]] => sum(c in PAINT)(price[c] * bool2int(colour[v] = c))
% Two variables: colour[A], colour[B]
enum REGION = {A, B, C, D, E, F};
enum PAINT = {Red, Green, Blue, Gold};
array[PAINT] of int: price = [1, 2, 4, 8];
array[REGION] of set of REGION: next = [{B, C}, {C, D}, {D, E}, {E, F}, {F}, {}];
array[REGION] of var PAINT: colour;
predicate differ(var PAINT: a, var PAINT: b) = a != b;
constraint :: "neighbours differ" forall(v in REGION, w in next[v])(differ(colour[v], colour[w]));
constraint :: "red is scarce" sum(v in REGION)(colour[v] = Red) <= 1;
constraint :: "some gold" sum(v in REGION)(colour[v] = Gold) >= 1;
solve minimize sum(v in REGION)(price[colour[v]]);
