% Place a queen in each row, so that none attacks another.
int: n;
array[1..n] of var 1..n: q; % the column of each row's queen

solve satisfy;
