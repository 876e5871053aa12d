% The check library. Each test returns a Boolean. When that is false, it has printed one line that starts with ERROR.
% `name` is what the learner calls the variable.

test check_fails_with(string: message) = trace_stdout("ERROR: " ++ message ++ "\n", false);

% `holds` is true.
test check(bool: holds, string: message) = holds \/ check_fails_with(message);

% `x` is one of `values`.
test check_int(int: x, set of int: values, string: name) =
  x in values \/ check_fails_with(name ++ " is " ++ show(x) ++ ", but must be in " ++ show(values));

% `x` has the indices 1 to `size`, and each entry is one of `values`.
test check_array(array[int] of int: x, int: size, set of int: values, string: name) =
  if length(x) != size then
    check_fails_with(name ++ " has " ++ show(length(x)) ++ " entries, but needs " ++ show(size))
  elseif index_set(x) != 1..size then
    check_fails_with(name ++ " must have the indices 1.." ++ show(size))
  else
    let { array[int] of int: bad = [i | i in index_set(x) where not (x[i] in values)] } in
    length(bad) = 0 \/
    check_fails_with(name ++ "[" ++ show(bad[1]) ++ "] is " ++ show(x[bad[1]]) ++ ", but must be in " ++ show(values))
  endif;

% No two entries of `x` are equal.
test check_alldifferent(array[int] of int: x, string: name) =
  card(array2set(x)) = length(x) \/
  let {
    int: j = min([b | a, b in index_set(x) where a < b /\ x[a] = x[b]]);
    int: i = min([a | a in index_set(x) where x[a] = x[j]]);
  } in
  check_fails_with(name ++ "[" ++ show(i) ++ "] and " ++ name ++ "[" ++ show(j) ++ "] are both " ++ show(x[i]));
