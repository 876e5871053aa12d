% Solution: team
% Spelled out: skill[captain] >= 7 => exists(p in PLAYER)(captain = p /\ rank = skill[p]) /\ rank >= 7
% Two variables: card(team), captain
set of int: PLAYER = 1..8;
array[PLAYER] of int: skill = [5, 9, 3, 7, 8, 2, 6, 4];
array[PLAYER] of int: fee = [3, 8, 1, 6, 7, 1, 4, 2];
var set of PLAYER: team;
var PLAYER: captain;
var 0..9: rank;
constraint :: "the size of the team" card(team) <= 4;
constraint :: "the budget" sum(p in team)(fee[p]) <= 17;
constraint :: "rivals" card(team intersect {1, 7}) <= 1;
constraint :: "a strong captain" captain in team /\ skill[captain] >= 7;
solve maximize sum(p in team)(skill[p]);
