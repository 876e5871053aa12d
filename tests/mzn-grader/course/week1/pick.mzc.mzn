% Pick two different numbers from 1 to n - 1 that add up to at most n, and as much as can be.
int: n;
array[int] of float: thresholds;
array[int] of int: x;

function string: answer(bool: correct, float: score, string: feedback) =
  "{\"correct\": \(correct), \"fractionalScore\": \(score), \"feedback\": \"" ++ feedback ++ "\"}";

output [
  if x[1] < 1 \/ x[2] < 1 \/ sum(x) > n then answer(false, 0.0, "out of range")
  elseif x[1] = x[2] then answer(false, 0.125, "they are equal")
  else answer(true, sum(t in thresholds)(sum(x) >= t) / max(1, length(thresholds)), "they add up to \(sum(x))") endif
];
