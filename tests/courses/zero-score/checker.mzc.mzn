int: least;
int: cost;
output [if cost in least..9 then "CORRECT" else "{\"fractionalScore\": 0, \"feedback\": \"That is out of range.\"}" endif];
