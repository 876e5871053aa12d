% The check library. Each test returns a Boolean. When that is false, it has printed one line that starts with ERROR.
% `name` is what the learner calls the variable. A test that is named after a standard constraint takes its arguments.
%
% On hidden data a learner gets a message with its values blanked, so each is one chain of `++` that reads well so.
%
% Each argument has `$$` types of its own, so that enums and integers mix. MiniZinc 2.6.4 forgets the enum of a local
% name, so the tests work on positions from 1, and turn a position into a name only for a message.

test check_fails_with(string: message) = trace_stdout("ERROR: " ++ message ++ "\n", false);

% `holds` is true.
test check(bool: holds, string: message) = holds \/ check_fails_with(message);

%% Private helpers. A checker's own function hides ours, so the tests share only these and `check_fails_with`.

% The name of the `k`th of `indices`.
function string: check_lib_index(set of $$I: indices, int: k) = let { array[int] of string: names = [show(i) | i in indices] } in names[k];

function string: check_lib_at(string: name, set of $$I: indices, int: k) =
  name ++ "[" ++ check_lib_index(indices, k) ++ "]";

function string: check_lib_value(array[$$I] of $$E: x, int: k) = show(array1d(x)[k]);

% "x[2] is 5"
function string: check_lib_entry(string: name, array[$$I] of $$E: x, int: k) =
  check_lib_at(name, index_set(x), k) ++ " is " ++ check_lib_value(x, k);

% "x[1], x[4] and 3 more"
function string: check_lib_list(string: name, set of $$I: indices, array[int] of int: ks) =
  join(", ", [check_lib_at(name, indices, ks[j]) | j in 1..min(10, length(ks))])
  ++ if length(ks) > 10 then " and " ++ show(length(ks) - 10) ++ " more" else "" endif;

function string: check_lib_times(int: n) = show(n) ++ if n = 1 then " time" else " times" endif;

function array[int] of int: check_lib_ints(array[int] of int: x) = [e | e in x];

function array[int] of int: check_lib_distinct(array[int] of int: x) =
  let { array[int] of int: v = sort(check_lib_ints(x)) } in [v[k] | k in index_set(v) where k = 1 \/ v[k - 1] != v[k]];

function int: check_lib_count(array[int] of int: x, int: y) = length([e | e in x where e = y]);

% The positions of `v`, from its least entry to its greatest. Equal entries keep their order.
function array[int] of int: check_lib_order(array[int] of int: v) = sort_by([k | k in 1..length(v)], v);

function array[int] of int: check_lib_places(array[int] of int: v) = check_lib_order(check_lib_order(v));

% For each of `ys`, how many entries of `v` are less.
function array[int] of int: check_lib_below(array[int] of int: v, array[int] of int: ys) =
  let { array[int] of int: among = check_lib_places(ys ++ v); array[int] of int: alone = check_lib_places(ys) } in
  [among[j] - alone[j] | j in 1..length(ys)];

% For each of `ys`, how many entries of `v` are no greater.
function array[int] of int: check_lib_up_to(array[int] of int: v, array[int] of int: ys) =
  let { array[int] of int: among = check_lib_places(v ++ ys); array[int] of int: alone = check_lib_places(ys); int: n = length(v) } in
  [among[n + j] - alone[j] | j in 1..length(ys)];

% The sums of the first 0, 1, 2, ... entries. Halving keeps the recursion shallow.
function array[int] of int: check_lib_sums(array[int] of int: v) =
  if length(v) = 0 then [0]
  else
    let { array[int] of int: even = check_lib_sums([v[2 * k - 1] + v[2 * k] | k in 1..length(v) div 2]) } in
    [even[k div 2 + 1] + if k mod 2 = 1 then v[k] else 0 endif | k in 0..length(v)]
  endif;

% For each of `ys`, the total weight of the entries of `v` that are no greater.
function array[int] of int: check_lib_weight_up_to(array[int] of int: v, array[int] of int: weight, array[int] of int: ys) =
  let { array[int] of int: sums = check_lib_sums([weight[k] | k in check_lib_order(v)]) } in
  [sums[count + 1] | count in check_lib_up_to(v, ys)];

% The total weight in each of `bins`, which are the distinct entries of `v`, ascending.
function array[int] of int: check_lib_loads(array[int] of int: v, array[int] of int: weight, array[int] of int: bins) =
  let { array[int] of int: totals = [0] ++ check_lib_weight_up_to(v, weight, bins) } in
  [totals[j + 1] - totals[j] | j in 1..length(bins)];

test check_lib_overfull(array[$$I] of $$E: bin, array[int] of int: weight, int: b, int: capacity, string: name) =
  let { array[int] of int: v = check_lib_ints(bin); array[int] of int: inside = [k | k in index_set(v) where v[k] = b /\ weight[k] > 0] } in
  check_fails_with("bin " ++ check_lib_value(bin, inside[1]) ++ " holds " ++ show(sum([weight[k] | k in inside]))
    ++ ", over the capacity of " ++ show(capacity) ++ ": " ++ check_lib_list(name, index_set(bin), inside));

% `array_union` takes quadratic time.
function set of int: check_lib_union(array[int] of set of int: v, int: low, int: high) =
  if high - low < 16 then array_union([v[k] | k in low..high])
  else let { int: middle = (low + high) div 2 } in check_lib_union(v, low, middle) union check_lib_union(v, middle + 1, high)
  endif;

% The first of `v[low..high]` that shares a member with `seen` or with one before it. There is one.
function int: check_lib_first_repeat(array[int] of set of int: v, set of int: seen, int: low, int: high) =
  if low >= high then low
  else
    let { int: middle = (low + high) div 2; set of int: more = seen union check_lib_union(v, low, middle) } in
    if card(more) < card(seen) + sum(k in low..middle)(card(v[k])) then check_lib_first_repeat(v, seen, low, middle)
    else check_lib_first_repeat(v, more, middle + 1, high)
    endif
  endif;

% The first two of the rectangles ks that overlap and are at most `reach` apart in ks, or none.
function array[int] of int: check_lib_near_overlap(array[int] of int: ks, int: reach,
    array[int] of int: left, array[int] of int: right, array[int] of int: bottom, array[int] of int: top) =
  let {
    array[int] of int: pairs = [k | q in index_set(ks), p in max(1, q - reach)..q - 1
      where right[ks[p]] > left[ks[q]] /\ right[ks[q]] > left[ks[p]] /\ top[ks[p]] > bottom[ks[q]] /\ top[ks[q]] > bottom[ks[p]],
      k in [ks[p], ks[q]]]
  } in
  [pairs[k] | k in 1..min(2, length(pairs))];

% The places of two rectangles that overlap, or none. It cuts the plane in two, and a rectangle on the cut goes to both sides.
function array[int] of int: check_lib_overlap(
    array[int] of int: left, array[int] of int: right, array[int] of int: bottom, array[int] of int: top) =
  let { int: n = length(left) } in
  if n <= 8 then check_lib_near_overlap([k | k in 1..n], n, left, right, bottom, top) else
    let {
      int: cut = sort(left)[n div 2 + 1];
      array[int] of int: on_cut = [k | k in 1..n where left[k] = cut \/ left[k] < cut /\ right[k] > cut];
    } in
    if 3 * length(on_cut) <= n then check_lib_overlap_beside(cut, left, right, bottom, top) else
      % Those on the cut must lie one above another, so a level cut through their middle parts them.
      let {
        array[int] of int: stack = sort_by(on_cut, [bottom[k] | k in on_cut]);
        array[int] of int: pair = check_lib_near_overlap(stack, 1, left, right, bottom, top);
        int: level = bottom[stack[length(stack) div 2 + 1]];
        int: crossing = length([k | k in stack where bottom[k] = level \/ bottom[k] < level /\ top[k] > level]);
      } in
      if length(pair) > 0 then pair
      elseif 3 * crossing <= length(stack) \/ crossing = 1 then check_lib_overlap_beside(level, bottom, top, left, right)
      % Only rectangles with no area can be piled up like this without overlapping.
      else check_lib_near_overlap([k | k in 1..n], n, left, right, bottom, top) endif
    endif
  endif;

% The next cut is tried across this one, so the axes change places.
function array[int] of int: check_lib_overlap_beside(int: cut,
    array[int] of int: left, array[int] of int: right, array[int] of int: bottom, array[int] of int: top) =
  let { array[int] of int: pair = check_lib_overlap_among([k | k in index_set(left) where left[k] < cut], bottom, top, left, right) } in
  if length(pair) > 0 then pair
  else check_lib_overlap_among([k | k in index_set(left) where left[k] >= cut \/ right[k] > cut], bottom, top, left, right) endif;

% A call takes time in the length of its arguments, so it passes on only the rectangles ks.
function array[int] of int: check_lib_overlap_among(array[int] of int: ks,
    array[int] of int: left, array[int] of int: right, array[int] of int: bottom, array[int] of int: top) =
  [ks[k] | k in check_lib_overlap([left[k] | k in ks], [right[k] | k in ks], [bottom[k] | k in ks], [top[k] | k in ks])];

test check_lib_size(int: given, int: needed, string: unit, string: name) =
  given = needed \/ check_fails_with(name ++ " has " ++ show(given) ++ " " ++ unit ++ ", but needs " ++ show(needed));

test check_lib_shape(set of int: given, set of $$I: needed, string: name) =
  check_lib_size(card(given), card(needed), "entries", name)
  /\ (given = needed \/ check_fails_with(name ++ " must have the indices " ++ show(needed)));

test check_lib_within(array[$$I] of $$E: x, set of $$F: values, string: name) =
  let { array[int] of int: v = check_lib_ints(x); array[int] of int: bad = [k | k in index_set(v) where not (v[k] in values)] } in
  length(bad) = 0 \/ check_fails_with(check_lib_entry(name, x, bad[1]) ++ ", but must be in " ++ show(values));

test check_lib_not_negative(array[$$I] of int: x, string: name) =
  let { array[int] of int: v = check_lib_ints(x); array[int] of int: bad = [k | k in index_set(v) where v[k] < 0] } in
  length(bad) = 0 \/ check_fails_with(check_lib_entry(name, x, bad[1]) ++ ", but must not be negative");

% The sum of two such arrays fits in 64 bits. An overflow would stop the checker.
test check_lib_summable(array[$$I] of int: x, string: name) =
  let { array[int] of float: size = [abs(int2float(e)) | e in x] } in
  sum(size) <= 4.0e18 \/ check_fails_with(check_lib_entry(name, x, arg_max(size)) ++ ", which is too large to check");

% `x` holds durations or weights.
test check_lib_amounts(array[$$I] of int: x, string: name) = check_lib_not_negative(x, name) /\ check_lib_summable(x, name);

% The entries of `x` at the positions `ks`, which ascend, all differ.
test check_lib_different(array[$$I] of $$E: x, array[int] of int: ks, string: name) =
  let {
    array[int] of int: v = check_lib_ints(x);
    array[int] of int: order = sort_by(ks, [v[k] | k in ks]);
    array[int] of int: repeats = [order[k] | k in 2..length(order) where v[order[k - 1]] = v[order[k]]];
  } in
  length(repeats) = 0 \/
  let { int: j = min(repeats); int: i = min([k | k in ks where v[k] = v[j]]) } in
  check_fails_with(check_lib_at(name, index_set(x), i) ++ " and " ++ check_lib_at(name, index_set(x), j)
    ++ " are both " ++ check_lib_value(x, i));

% For each position, the least one on its cycle. Doubling the stride keeps the recursion shallow.
function array[int] of int: check_lib_cycles(array[int] of int: next, array[int] of int: least, int: stride) =
  if stride >= length(next) then least
  else check_lib_cycles([next[k] | k in next], [min(least[k], least[next[k]]) | k in index_set(next)], 2 * stride)
  endif;

% `x` is a permutation with one cycle, apart from the entries that point to themselves.
test check_lib_one_cycle(array[$$I] of $$E: x, string: name) =
  let { array[int] of int: ks = [k | k in 1..length(x)] } in
  check_lib_within(x, index_set(x), name) /\ check_lib_different(x, ks, name) /\
  let {
    array[int] of int: next = [e - min(index_set(x)) + 1 | e in check_lib_ints(x)];
    array[int] of int: cycle = check_lib_cycles(next, ks, 1);
    array[int] of int: heads = [k | k in ks where cycle[k] = k /\ next[k] != k];
  } in
  length(heads) <= 1 \/
  check_fails_with(name ++ " has " ++ show(length(heads)) ++ " separate cycles: the one from "
    ++ check_lib_index(index_set(x), heads[1]) ++ " closes after " ++ show(check_lib_count(cycle, heads[1]))
    ++ " steps and never reaches " ++ check_lib_index(index_set(x), heads[2]));

% The state after reading `v[low..high]` from state `q`, or minus the position that has no transition.
function int: check_lib_run(array[int] of int: v, array[int, int] of int: d, int: q, int: low, int: high) =
  if q < 0 \/ low > high then q
  elseif low = high then if d[q, v[low]] in index_set_1of2(d) then d[q, v[low]] else -low endif
  else let { int: middle = (low + high) div 2 } in check_lib_run(v, d, check_lib_run(v, d, q, low, middle), middle + 1, high)
  endif;

test check_lib_total(array[int] of int: x, array[int] of int: each, int: stated, string: what, string: name) =
  if sum(k in index_set(x))(int2float(x[k]) * int2float(each[k])) > 4.0e18 then
    check_fails_with("the " ++ what ++ " of " ++ name ++ " is too large to check")
  else
    let { int: total = sum(k in index_set(x))(x[k] * each[k]) } in
    total = stated \/ check_fails_with("the " ++ what ++ " of " ++ name ++ " is " ++ show(total) ++ ", not " ++ show(stated))
  endif;

test check_lib_between(float: x, float: low, float: high, string: name) =
  (low <= x /\ x <= high) \/
  check_fails_with(name ++ " is " ++ show(x) ++ ", but must be from " ++ show(low) ++ " to " ++ show(high));

test check_lib_subset(set of $$E: x, set of $$F: values, string: name) =
  x subset values \/
  % The set may be too large to show whole, and `diff` overflows on the largest integer.
  check_fails_with(name ++ " contains "
    ++ if max(x) < 9223372036854775807 then show(min(x diff values)) else show(max(x)) endif
    ++ ", but must be a subset of " ++ show(values));

test check_lib_occurrences(array[$$I] of $$E: x, array[$$J] of $$F: cover, array[int] of int: low, array[int] of int: high, string: name) =
  check_lib_shape(index_set(low), index_set(cover), "the list of counts of " ++ name) /\
  check_lib_shape(index_set(high), index_set(cover), "the list of counts of " ++ name) /\
  let {
    array[int] of int: below = check_lib_below(check_lib_ints(x), check_lib_ints(cover));
    array[int] of int: up_to = check_lib_up_to(check_lib_ints(x), check_lib_ints(cover));
    array[int] of int: found = [up_to[j] - below[j] | j in 1..length(cover)];
    array[int] of int: least = check_lib_ints(low);
    array[int] of int: most = check_lib_ints(high);
    array[int] of int: bad = [k | k in index_set(found) where found[k] < least[k] \/ found[k] > most[k]];
  } in
  length(bad) = 0 \/
  let { int: k = bad[1] } in
  check_fails_with(check_lib_value(cover, k) ++ " occurs " ++ check_lib_times(found[k]) ++ " in " ++ name ++ ", not "
    ++ if least[k] = most[k] then "" else show(least[k]) ++ " to " endif ++ show(most[k]));

%% Guards: the shape and the range of a value.

% `x` is one of `values`.
test check_int($$E: x, set of $$F: values, string: name) =
  x in values \/ check_fails_with(name ++ " is " ++ show(x) ++ ", but must be in " ++ show(values));

test check_enum($$E: x, set of $$F: values, string: name) =
  x in values \/ check_fails_with(name ++ " is " ++ show(x) ++ ", but must be in " ++ show(values));

test check_float(float: x, float: low, float: high, string: name) = check_lib_between(x, low, high, name);

% Each member of `x` is one of `values`.
test check_set(set of $$E: x, set of $$F: values, string: name) = check_lib_subset(x, values, name);

% `x` has the indices 1 to `size`, and each entry is one of `values`.
test check_array(array[$$I] of $$E: x, int: size, set of $$F: values, string: name) =
  check_lib_size(length(x), size, "entries", name)
  /\ check_lib_shape(index_set(x), 1..size, name) /\ check_lib_within(x, values, name);

test check_array(array[$$I] of $$E: x, set of $$J: indices, set of $$F: values, string: name) =
  check_lib_shape(index_set(x), indices, name) /\ check_lib_within(x, values, name);

test check_float_array(array[$$I] of float: x, set of $$J: indices, float: low, float: high, string: name) =
  check_lib_shape(index_set(x), indices, name) /\
  let { array[int] of float: v = array1d(x); array[int] of int: bad = [k | k in index_set(v) where v[k] < low \/ v[k] > high] } in
  length(bad) = 0 \/ check_lib_between(v[bad[1]], low, high, check_lib_at(name, indices, bad[1]));

test check_set_array(array[$$I] of set of $$E: x, set of $$J: indices, set of $$F: values, string: name) =
  check_lib_shape(index_set(x), indices, name) /\
  let {
    array[int] of set of int: v = array1d(x);
    array[int] of int: bad = [k | k in index_set(v) where not (v[k] subset values)];
  } in
  length(bad) = 0 \/ check_lib_subset(array1d(x)[bad[1]], values, check_lib_at(name, indices, bad[1]));

test check_matrix(array[$$I, $$J] of $$E: x, set of $$R: rows, set of $$C: columns, set of $$F: values, string: name) =
  % An empty matrix does not keep its other dimension.
  if length(x) = 0 /\ (rows = {} \/ columns = {}) then true
  else
    check_lib_size(card(index_set_1of2(x)), card(rows), "rows", name) /\
    check_lib_size(card(index_set_2of2(x)), card(columns), "columns", name) /\
    ((index_set_1of2(x) = rows /\ index_set_2of2(x) = columns) \/
      check_fails_with(name ++ " must have the rows " ++ show(rows) ++ " and the columns " ++ show(columns))) /\
    let { array[int] of int: v = array1d(x); array[int] of int: bad = [k - 1 | k in index_set(v) where not (v[k] in values)] } in
    length(bad) = 0 \/
    check_fails_with(name ++ "[" ++ check_lib_index(rows, bad[1] div card(columns) + 1) ++ ", "
      ++ check_lib_index(columns, bad[1] mod card(columns) + 1) ++ "] is " ++ check_lib_value(array1d(x), bad[1] + 1)
      ++ ", but must be in " ++ show(values))
  endif;

%% The objective that the learner states is the one that the checker works out.

test check_objective(int: stated, int: computed, string: name) =
  stated = computed \/ check_fails_with(name ++ " is given as " ++ show(stated) ++ ", but it is " ++ show(computed));

test check_objective(float: stated, float: computed, string: name) =
  % Halved, so that the difference cannot overflow.
  abs(stated / 2.0 - computed / 2.0) <= 0.5e-6 * max(1.0, abs(computed)) \/
  check_fails_with(name ++ " is given as " ++ show(stated) ++ ", but it is " ++ show(computed));

%% Comparing and counting.

test check_alldifferent(array[$$I] of $$E: x, string: name) = check_lib_different(x, [k | k in 1..length(x)], name);

test check_alldifferent_except_0(array[$$I] of int: x, string: name) =
  let { array[int] of int: v = check_lib_ints(x) } in check_lib_different(x, [k | k in index_set(v) where v[k] != 0], name);

test check_all_equal(array[$$I] of $$E: x, string: name) =
  let { array[int] of int: v = check_lib_ints(x); array[int] of int: bad = [k | k in 2..length(v) where v[k] != v[1]] } in
  length(bad) = 0 \/
  check_fails_with(check_lib_entry(name, x, 1) ++ " and " ++ check_lib_entry(name, x, bad[1]) ++ ", but they must be equal");

test check_increasing(array[$$I] of $$E: x, string: name) =
  let { array[int] of int: v = check_lib_ints(x); array[int] of int: bad = [k | k in 2..length(v) where v[k] < v[k - 1]] } in
  length(bad) = 0 \/
  check_fails_with(check_lib_entry(name, x, bad[1] - 1) ++ " and " ++ check_lib_entry(name, x, bad[1])
    ++ ", but " ++ name ++ " must not decrease");

test check_lex_less(array[$$I] of $$E: x, array[$$J] of $$F: y, string: name) =
  let {
    array[int] of int: v = check_lib_ints(x);
    array[int] of int: w = check_lib_ints(y);
    array[int] of int: differing = [k | k in 1..min(length(v), length(w)) where v[k] != w[k]];
  } in
  if length(differing) > 0 then
    let { int: k = differing[1] } in
    v[k] < w[k] \/
    check_fails_with(check_lib_entry(name, x, k) ++ ", but the array that it must come before has " ++ check_lib_value(y, k)
      ++ " there, and they agree until then")
  else
    length(v) < length(w) \/
    if length(v) = length(w) then check_fails_with(name ++ " equals the array that it must come before")
    else check_fails_with(name ++ " starts with the array that it must come before")
    endif
  endif;

test check_value_precede_chain(array[$$J] of $$F: c, array[$$I] of $$E: x, string: name) =
  let {
    array[int] of int: v = check_lib_ints(x);
    array[int] of int: chain = check_lib_ints(c);
    array[int] of int: order = check_lib_order(v);
    array[int] of int: below = check_lib_below(v, chain);
    array[int] of int: up_to = check_lib_up_to(v, chain);
    array[int] of int: first = [if below[j] < up_to[j] then order[below[j] + 1] else length(v) + 1 endif | j in 1..length(chain)];
    array[int] of int: bad = [j | j in 2..length(c) where first[j] <= length(v) /\ first[j] <= first[j - 1]];
  } in
  length(bad) = 0 \/
  check_fails_with(check_lib_entry(name, x, first[bad[1]]) ++ ", but no " ++ check_lib_value(c, bad[1] - 1) ++ " comes before it");

test check_count(array[$$I] of $$E: x, $$F: y, int: c, string: name) = check_lib_occurrences(x, [y], [c], [c], name);

test check_global_cardinality(array[$$I] of $$E: x, array[$$J] of $$F: cover, array[int] of int: counts, string: name) =
  check_lib_occurrences(x, cover, counts, counts, name);

test check_global_cardinality(
  array[$$I] of $$E: x, array[$$J] of $$F: cover, array[int] of int: lbound, array[int] of int: ubound, string: name
) = check_lib_occurrences(x, cover, lbound, ubound, name);

test check_nvalue(int: n, array[$$I] of $$E: x, string: name) =
  let { int: found = length(check_lib_distinct(x)) } in
  found = n \/ check_fails_with("the number of different values in " ++ name ++ " is " ++ show(found) ++ ", not " ++ show(n));

test check_partition_set(array[$$I] of set of $$E: S, set of $$F: universe, string: name) =
  let {
    array[int] of set of int: v = array1d(S);
    set of int: whole = universe;
    array[int] of int: outside = [k | k in index_set(v) where not (v[k] subset whole)];
  } in
  if length(outside) > 0 then check_lib_subset(array1d(S)[outside[1]], universe, check_lib_at(name, index_set(S), outside[1]))
  else
    let { set of int: covered = check_lib_union(v, 1, length(v)); set of int: missing = whole diff covered } in
    if card(covered) < sum(s in v)(card(s)) then
      let { int: j = check_lib_first_repeat(v, {}, 1, length(v)); int: i = min([k | k in 1..j - 1 where v[k] intersect v[j] != {}]) } in
      check_fails_with(check_lib_at(name, index_set(S), i) ++ " and " ++ check_lib_at(name, index_set(S), j)
        ++ " both contain " ++ show(min(array1d(S)[i] intersect array1d(S)[j])))
    else
      missing = {} \/ check_fails_with("no set of " ++ name ++ " contains "
        ++ check_lib_index(universe, card(whole intersect min(whole)..min(missing))))
    endif
  endif;

%% Permutations and sequences.

test check_inverse(array[$$I] of $$E: f, array[$$J] of $$F: invf, string: name) =
  check_lib_size(length(f), length(invf), "entries", name) /\ check_lib_within(f, index_set(invf), name) /\
  let {
    array[int] of int: there = [e - min(index_set(invf)) + 1 | e in check_lib_ints(f)];
    array[int] of int: back = check_lib_ints(invf);
    array[int] of int: bad = [k | k in index_set(there) where back[there[k]] != k - 1 + min(index_set(f))];
  } in
  length(bad) = 0 \/
  check_fails_with(check_lib_entry(name, f, bad[1]) ++ ", but its inverse takes " ++ check_lib_value(f, bad[1]) ++ " to "
    ++ check_lib_value(invf, there[bad[1]]));

test check_circuit(array[$$I] of $$E: x, string: name) =
  let {
    array[int] of int: v = check_lib_ints(x);
    array[int] of int: loops = [k | k in index_set(v) where v[k] = k - 1 + min(index_set(x))];
  } in
  if length(loops) = 0 then check_lib_one_cycle(x, name)
  else check_fails_with(check_lib_entry(name, x, loops[1]) ++ ", but nothing in a circuit may follow itself")
  endif;

test check_subcircuit(array[$$I] of $$E: x, string: name) = check_lib_one_cycle(x, name);

test check_table(array[$$I] of $$E: x, array[$$R, $$C] of $$F: t, string: name) =
  if index_set_1of2(t) = {} then check_fails_with("no value of " ++ name ++ " is allowed")
  else
    check_lib_shape(index_set(x), index_set_2of2(t), name) /\
    let {
      array[int] of int: v = check_lib_ints(x);
      array[int] of int: cells = array1d(t);
      int: n = length(v);
      % The first position at which no row is left.
      int: stuck = max(r in 0..card(index_set_1of2(t)) - 1)(min([k | k in 1..n where cells[r * n + k] != v[k]] ++ [n + 1]));
    } in
    stuck > n \/
    check_fails_with(check_lib_entry(name, x, stuck) ++ ", but no allowed row starts with "
      ++ join(", ", [check_lib_value(x, k) | k in 1..stuck]))
  endif;

test check_regular(array[$$I] of $$E: x, int: Q, int: S, array[int, int] of int: d, int: q0, set of int: F, string: name) =
  if index_set_1of2(d) != 1..Q \/ index_set_2of2(d) != 1..S \/ not (q0 in 1..Q) then
    check_fails_with("the automaton for " ++ name ++ " needs the states 1.." ++ show(Q) ++ " and the inputs 1.." ++ show(S))
  else
    check_lib_within(x, 1..S, name) /\
    let { array[int] of int: v = check_lib_ints(x); int: q = check_lib_run(v, d, q0, 1, length(v)) } in
    if q < 0 then
      check_fails_with(check_lib_entry(name, x, -q) ++ ", which is not allowed there, in state " ++ show(check_lib_run(v, d, q0, 1, -q - 1)))
    else q in F \/ check_fails_with(name ++ " ends in state " ++ show(q) ++ ", but must end in one of " ++ show(F))
    endif
  endif;

%% Scheduling and packing.

test check_cumulative(array[$$I] of int: s, array[$$J] of int: d, array[$$K] of int: r, int: b, string: name) =
  check_lib_shape(index_set(s), index_set(d), name) /\ check_lib_shape(index_set(r), index_set(d), name ++ "'s usage") /\
  check_lib_summable(s, name) /\ check_lib_amounts(d, name ++ "'s duration") /\ check_lib_amounts(r, name ++ "'s usage") /\
  let {
    array[int] of int: start = check_lib_ints(s);
    array[int] of int: span = check_lib_ints(d);
    array[int] of int: use = check_lib_ints(r);
    array[int] of int: finish = [start[k] + span[k] | k in index_set(start)];
    array[int] of int: tasks = [k | k in index_set(start) where span[k] > 0 /\ use[k] > 0];
    % The load rises only when a task starts.
    array[int] of int: times = check_lib_distinct([start[k] | k in tasks]);
    array[int] of int: begun = check_lib_weight_up_to(start, use, times);
    array[int] of int: ended = check_lib_weight_up_to(finish, use, times);
    array[int] of int: overused = [times[j] | j in 1..length(times) where begun[j] - ended[j] > b];
  } in
  if length(overused) > 0 then
    let { int: t = overused[1]; array[int] of int: running = [k | k in tasks where start[k] <= t /\ t < finish[k]] } in
    check_fails_with("at time " ++ show(t) ++ " the load is " ++ show(sum([use[k] | k in running])) ++ ", over the capacity of "
      ++ show(b) ++ ": " ++ check_lib_list(name, index_set(s), running))
  else b >= 0 \/ length(s) = 0 \/ check_fails_with("the capacity for " ++ name ++ " is " ++ show(b) ++ ", but must not be negative")
  endif;

test check_disjunctive(array[$$I] of int: s, array[$$J] of int: d, string: name) =
  check_lib_shape(index_set(s), index_set(d), name) /\ check_lib_summable(s, name) /\ check_lib_amounts(d, name ++ "'s duration") /\
  let {
    array[int] of int: start = check_lib_ints(s);
    array[int] of int: span = check_lib_ints(d);
    array[int] of int: tasks = [k | k in index_set(start) where span[k] > 0];
    array[int] of int: order = sort_by(tasks, [start[k] | k in tasks]);
    array[int] of int: bad = [j | j in 2..length(order) where start[order[j]] < start[order[j - 1]] + span[order[j - 1]]];
  } in
  length(bad) = 0 \/
  let { int: early = order[bad[1] - 1]; int: late = order[bad[1]] } in
  check_fails_with(check_lib_entry(name, s, late) ++ ", but " ++ check_lib_at(name, index_set(s), early) ++ " runs from "
    ++ show(start[early]) ++ " until " ++ show(start[early] + span[early]));

test check_diffn(array[$$I] of int: x, array[int] of int: y, array[$$J] of int: dx, array[int] of int: dy, string: name) =
  check_lib_shape(index_set(x), index_set(dx), name ++ "'s x") /\ check_lib_shape(index_set(y), index_set(dx), name ++ "'s y") /\
  check_lib_shape(index_set(dy), index_set(dx), name ++ "'s height") /\
  check_lib_summable(x, name ++ "'s x") /\ check_lib_summable(y, name ++ "'s y") /\
  check_lib_summable(dx, name ++ "'s width") /\ check_lib_summable(dy, name ++ "'s height") /\
  let {
    array[int] of int: left = check_lib_ints(x);
    array[int] of int: bottom = check_lib_ints(y);
    array[int] of int: width = check_lib_ints(dx);
    array[int] of int: height = check_lib_ints(dy);
    array[int] of int: pair = check_lib_overlap(left, [left[k] + width[k] | k in index_set(left)],
      bottom, [bottom[k] + height[k] | k in index_set(left)]);
  } in
  length(pair) = 0 \/
  let { int: i = min(pair); int: j = max(pair) } in
  check_fails_with(check_lib_at(name, index_set(x), i) ++ " and " ++ check_lib_at(name, index_set(x), j) ++ " overlap at ("
    ++ show(max(left[i], left[j])) ++ ", " ++ show(max(bottom[i], bottom[j])) ++ ")");

test check_bin_packing(int: c, array[$$I] of $$E: bin, array[$$J] of int: w, string: name) =
  check_lib_shape(index_set(bin), index_set(w), name) /\ check_lib_amounts(w, name ++ "'s weight") /\
  (c >= 0 \/ check_fails_with("the capacity for " ++ name ++ " is " ++ show(c) ++ ", but must not be negative")) /\
  let {
    array[int] of int: v = check_lib_ints(bin);
    array[int] of int: weight = check_lib_ints(w);
    array[int] of int: bins = check_lib_distinct(v);
    array[int] of int: load = check_lib_loads(v, weight, bins);
    array[int] of int: overfull = [bins[j] | j in 1..length(bins) where load[j] > c];
  } in
  length(overfull) = 0 \/ check_lib_overfull(bin, weight, overfull[1], c, name);

% The bins are the indices of `c`, and each has its own capacity.
test check_bin_packing_capa(array[$$B] of int: c, array[$$I] of $$E: bin, array[$$J] of int: w, string: name) =
  check_lib_shape(index_set(bin), index_set(w), name) /\ check_lib_amounts(w, name ++ "'s weight") /\
  check_lib_not_negative(c, name ++ "'s capacity") /\ check_lib_within(bin, index_set(c), name) /\
  let {
    array[int] of int: v = check_lib_ints(bin);
    array[int] of int: weight = check_lib_ints(w);
    array[int] of int: bins = check_lib_distinct(v);
    array[int] of int: load = check_lib_loads(v, weight, bins);
    array[int] of int: all = check_lib_ints(c);
    array[int] of int: capacity = [all[b - min(index_set(c)) + 1] | b in bins];
    array[int] of int: overfull = [j | j in 1..length(bins) where load[j] > capacity[j]];
  } in
  length(overfull) = 0 \/ check_lib_overfull(bin, weight, bins[overfull[1]], capacity[overfull[1]], name);

test check_knapsack(array[$$J] of int: w, array[$$K] of int: p, array[$$I] of int: x, int: W, int: P, string: name) =
  check_lib_shape(index_set(x), index_set(w), name) /\ check_lib_shape(index_set(p), index_set(w), name ++ "'s profit") /\
  check_lib_not_negative(w, name ++ "'s weight") /\ check_lib_not_negative(p, name ++ "'s profit") /\
  check_lib_not_negative(x, name) /\ check_lib_total(x, w, W, "weight", name) /\ check_lib_total(x, p, P, "profit", name);
