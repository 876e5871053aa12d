int: nodes;
int: colours;
array[int, 1..2] of 1..nodes: edge;

array[1..nodes] of var 1..colours: colour;
var 1..colours: used;

constraint forall(e in index_set_1of2(edge))(colour[edge[e, 1]] != colour[edge[e, 2]]);
constraint used = max(colour);

solve minimize used;
