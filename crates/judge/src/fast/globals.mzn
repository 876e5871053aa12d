% Global constraints for fixed arguments, which an output model needs and the standard library lacks.
% Where the arguments are odd, `abort` leaves the answer to the stock way.

test all_different(array[$X] of int: x) = card(array2set(array1d(x))) = length(x);
test alldifferent(array[$X] of int: x) = card(array2set(array1d(x))) = length(x);

test alldifferent_except_0(array[$X] of int: x) = card({v | v in array1d(x) where v != 0}) = sum(v in array1d(x))(v != 0);
test all_different_except_0(array[$X] of int: x) = card({v | v in array1d(x) where v != 0}) = sum(v in array1d(x))(v != 0);

test inverse(array[int] of int: f, array[int] of int: g) =
  if length(f) = 0 \/ length(f) != length(g) then abort("odd")
  else forall(i in index_set(f))(f[i] in index_set(g) /\ g[f[i]] = i) endif;

test circuit(array[int] of int: x) =
  if length(x) < 2 \/ length(x) > 1000 then abort("odd")
  else array2set(x) = index_set(x) /\ gradefleet_cycle_length(x, min(index_set(x))) = length(x) endif;
function int: gradefleet_cycle_length(array[int] of int: x, int: at) =
  if x[at] = min(index_set(x)) then 1 else 1 + gradefleet_cycle_length(x, x[at]) endif;

test table(array[int] of int: x, array[int, int] of int: rows) =
  if index_set_2of2(rows) != index_set(x) then abort("odd")
  else exists(row in index_set_1of2(rows))(forall(i in index_set(x))(rows[row, i] = x[i])) endif;
