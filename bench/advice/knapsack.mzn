% Solution: take
% Spelled out: worth[gift] => sum(k in ITEM)((gift = k) * worth[k])
% Two variables: take[1], take[2]
set of int: ITEM = 1..6;
array[ITEM] of int: weight = [4, 7, 3, 9, 5, 2];
array[ITEM] of int: bulk = [3, 1, 4, 2, 6, 5];
array[ITEM] of int: worth = [9, 15, 8, 21, 14, 7];
array[ITEM] of var 0..3: take;
var ITEM: gift;
constraint :: "the weight" sum(k in ITEM)(weight[k] * take[k]) <= 30;
constraint :: "the bulk" sum(k in ITEM)(bulk[k] * take[k]) <= 20;
constraint :: "no more than two of a kind" forall(k in ITEM)(take[k] <= 2);
constraint :: "a gift is packed" take[gift] >= 1 /\ worth[gift] >= 15;
solve maximize sum(k in ITEM)(worth[k] * take[k]);
