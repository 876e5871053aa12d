% Solution: shift
% Spelled out: table([shift[d], shift[d + 1]], allowed) => exists(r in 1..7)(shift[d] = allowed[r, 1] /\ shift[d + 1] = allowed[r, 2])
% Two variables: shift[1], shift[2]
include "table.mzn";
int: days = 8;
array[1..7, 1..2] of int: allowed = [| 1, 1 | 1, 2 | 1, 3 | 2, 1 | 2, 2 | 2, 3 | 3, 1 |];
array[1..3] of int: pay = [0, 5, 9];
array[1..days] of var 1..3: shift;
constraint :: "a night is followed by rest" forall(d in 1..days - 1)(table([shift[d], shift[d + 1]], allowed));
constraint :: "enough days off" count(d in 1..days)(shift[d] = 1) >= 3;
constraint :: "few nights" count(d in 1..days)(shift[d] = 3) <= 2;
solve maximize sum(d in 1..days)(pay[shift[d]] * d);
