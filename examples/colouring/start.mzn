% Colour the nodes so that no edge joins two of one colour. Use as few colours as you can.
int: nodes;
int: colours;
array[int, 1..2] of 1..nodes: edge;

array[1..nodes] of var 1..colours: colour;
var 1..colours: used; % the highest colour

solve minimize used;
