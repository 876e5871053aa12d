int: nodes;
int: colours;
array[int, 1..2] of 1..nodes: edge;

array[1..nodes] of var 1..colours: colour;
var int: used = max(colour);

predicate apart(int: e) = colour[edge[e, 1]] != colour[edge[e, 2]];
constraint forall(e in index_set_1of2(edge))(apart(e));

solve minimize used;
