% Line people up for a photo, never three of one team in a row.
% Minimise the total distance from each person to the next.
int: n;
enum TEAM = {Red, Green, Blue};
array[1..n] of TEAM: team;

array[1..n] of var 1..n: pos; % each person's place

solve satisfy;
