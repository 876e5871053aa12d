include "check.mzn";

int: nodes;
int: colours;
array[int, 1..2] of 1..nodes: edge;

% The data leaves these open, so a solution must give them.
array[int] of int: colour;
int: used;

test check_edge(int: a, int: b) =
  check(colour[a] != colour[b], "nodes \(a) and \(b) are neighbours, but both have colour \(colour[a])");

output [
  if check_array(colour, nodes, 1..colours, "colour")
    /\ forall(e in index_set_1of2(edge))(check_edge(edge[e, 1], edge[e, 2]))
    /\ check(used = max(colour), "used is \(used), but the highest colour is \(max(colour))")
  then "CORRECT" else "INCORRECT" endif
];
