include "inverse.mzn";

int: n;
enum TEAM = {Red, Green, Blue};
array[1..n] of TEAM: team;

array[1..n] of var 1..n: pos;
array[1..n] of var 1..n: who;

constraint inverse(pos, who);
constraint forall(p in 3..n)(team[who[p]] != team[who[p - 1]] \/ team[who[p]] != team[who[p - 2]]);

solve minimize sum(i in 2..n)(abs(pos[i] - pos[i - 1]));
