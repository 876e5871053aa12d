int: least;
var 0..9: cost;
constraint cost = 2 /\ least < 10;
solve minimize cost;
