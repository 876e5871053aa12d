include "check.mzn";

int: n;
enum TEAM = {Red, Green, Blue};
array[1..n] of TEAM: team;

array[int] of int: pos;
int: _objective;

% A hidden variable: the checker solves for it, and learners never hear of it.
array[1..n] of var 1..n: who;
bool: is_line = index_set(pos) = 1..n /\ array2set(pos) = 1..n;
constraint forall(i in 1..n)(who[if is_line then pos[i] else i endif] = i);

output [
  if check_array(pos, n, 1..n, "pos")
    /\ check_alldifferent(pos, "pos")
    /\ forall(p in 3..n)(
         check(card({team[fix(who[q])] | q in p - 2..p}) > 1,
               "places \(p - 2) to \(p) are all taken by team \(team[fix(who[p])])"))
    /\ let { int: distance = sum(i in 2..n)(abs(pos[i] - pos[i - 1])) } in
       check(distance = _objective, "the total distance is \(distance), not \(_objective)")
  then "CORRECT" else "INCORRECT" endif
];
