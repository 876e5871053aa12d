% Neighbours on a path need different colours. It answers in JSON, the only dialect that mzn-grader reads.
int: n;
array[int] of float: thresholds;
array[int] of int: x;

function string: answer(bool: correct, string: feedback) =
  "{\"correct\": \(correct), \"fractionalScore\": \(bool2float(correct)), \"feedback\": \"" ++ feedback ++ "\"}";

output [
  if index_set(x) != 1..n \/ exists(c in x)(not (c in 1..9)) then answer(false, "x needs \(n) colours from 1 to 9")
  else
    let { array[int] of int: clashes = [i | i in 2..n where x[i] = x[i - 1]] } in
    if length(clashes) = 0 then answer(true, "fine") else answer(false, "node \(clashes[1]) clashes") endif
  endif
];
