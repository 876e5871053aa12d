int: least;
var 0..9: cost;
constraint cost >= least;
solve minimize cost;
