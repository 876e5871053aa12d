% Person 1 must not stand first. `who` is a hidden variable.
int: n;
array[int] of float: thresholds;
array[int] of int: x;

array[1..n] of var 1..n: who;
bool: is_line = index_set(x) = 1..n /\ array2set(x) = 1..n;
constraint forall(i in 1..n)(who[if is_line then x[i] else i endif] = i);

function string: answer(bool: correct, string: feedback) =
  "{\"correct\": \(correct), \"fractionalScore\": \(bool2float(correct)), \"feedback\": \"" ++ feedback ++ "\"}";

output [if is_line /\ fix(who[1]) != 1 then answer(true, "fine") else answer(false, "person 1 is first") endif];
