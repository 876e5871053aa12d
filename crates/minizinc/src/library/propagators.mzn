% Gecode's own propagators, under the names that the standard library lets a solver redefine.
%
% This is cut into files at each line `%%% NAME`. A file replaces the standard library's of that name, whose predicate
% stays available with `_decomposed` added to its name. The conditions leave to it all that Gecode does not take, or
% takes to mean something else, and all that can be decided while compiling.

%%% gradefleet_searched.mzn
% Whether there is something to search for, within bounds that Gecode can add to each other.
test gradefleet_searched(array[int] of var int: x) =
  if is_fixed(x) then false
  elseif forall(i in index_set(x))(has_bounds(x[i])) then lb_array(x) > -1000000000 /\ ub_array(x) < 1000000000
  else false endif;

test gradefleet_distinct(array[int] of int: values) = card(array2set(values)) = length(values) /\ length(values) > 0;

%%% fzn_all_different_int.mzn
predicate gecode_all_different_int(array[int] of var int: x);
predicate fzn_all_different_int(array[int] of var int: x) =
  if gradefleet_searched(x) then gecode_all_different_int(array1d(x)) else fzn_all_different_int_decomposed(x) endif;
% This lets a model check its data with `fix(all_different(...))`.
test fzn_all_different_int(array[int] of int: x) = fix(fzn_all_different_int_decomposed(x));

%%% fzn_among.mzn
predicate gecode_among(var int: n, array[int] of var int: x, set of int: v);
predicate fzn_among(var int: n, array[int] of var int: x, set of int: v) =
  if gradefleet_searched(x) then gecode_among(n, array1d(x), v intersect dom_array(x))
  else fzn_among_decomposed(n, x, v) endif;

%%% fzn_bin_packing_load.mzn
predicate gecode_bin_packing_load(array[int] of var int: load, array[int] of var int: bin, array[int] of int: w, int: first);
predicate fzn_bin_packing_load(array[int] of var int: load, array[int] of var int: bin, array[int] of int: w) =
  if gradefleet_searched(bin) /\ length(load) > 0 /\ sum(w) < 1000000000 then
    forall(i in index_set(bin))(bin[i] in index_set(load)) /\ forall(j in index_set(load))(load[j] in 0..sum(w)) /\
    gecode_bin_packing_load(array1d(load), [b - min(index_set(load)) | b in bin], array1d(w), 0)
  else fzn_bin_packing_load_decomposed(load, bin, w) endif;

%%% fzn_bin_packing_capa.mzn
include "fzn_bin_packing_load.mzn";
predicate fzn_bin_packing_capa(array[int] of int: c, array[int] of var int: bin, array[int] of int: w) =
  if gradefleet_searched(bin) /\ length(c) > 0 then
    let { array[index_set(c)] of var 0..sum(w): load } in
    forall(j in index_set(c))(load[j] <= c[j]) /\ fzn_bin_packing_load(load, bin, w)
  else fzn_bin_packing_capa_decomposed(c, bin, w) endif;

%%% fzn_bin_packing.mzn
include "fzn_bin_packing_capa.mzn";
predicate fzn_bin_packing(int: c, array[int] of var int: bin, array[int] of int: w) =
  if gradefleet_searched(bin) then
    let { set of int: bins = lb_array(bin)..ub_array(bin) } in fzn_bin_packing_capa(array1d(bins, [c | j in bins]), bin, w)
  else fzn_bin_packing_decomposed(c, bin, w) endif;

%%% fzn_circuit.mzn
predicate gecode_circuit(int: first, array[int] of var int: x);
predicate fzn_circuit(array[int] of var int: x) =
  if is_fixed(x) \/ length(x) < 2 then fzn_circuit_decomposed(x)
  elseif min(index_set(x)) >= 0 then gecode_circuit(min(index_set(x)), array1d(x))
  else gecode_circuit(0, [next - min(index_set(x)) | next in x]) endif;

%%% fzn_count_eq.mzn
predicate gecode_count(array[int] of var int: x, var int: y, var int: c);
predicate fzn_count_eq(array[int] of var int: x, var int: y, var int: c) =
  if gradefleet_searched(x) then gecode_count(array1d(x), y, c) else fzn_count_eq_decomposed(x, y, c) endif;

%%% fzn_cumulative.mzn
predicate gecode_cumulatives(array[int] of var int: s, array[int] of var int: d, array[int] of var int: r, var int: b);
predicate fzn_cumulative(array[int] of var int: s, array[int] of var int: d, array[int] of var int: r, var int: b) =
  let { array[int] of int: tasks = [i | i in index_set(s) where ub(d[i]) > 0 /\ ub(r[i]) > 0] } in
  if length(tasks) > 1 /\ gradefleet_searched([s[i] | i in tasks] ++ [d[i] | i in tasks] ++ [r[i] | i in tasks]) then
    % Gecode makes room even for a task that takes no time.
    b >= 0 /\ gecode_cumulatives(
      [s[i] | i in tasks], [d[i] | i in tasks], [if lb(d[i]) > 0 then r[i] else r[i] * (d[i] > 0) endif | i in tasks], b)
  else fzn_cumulative_decomposed(s, d, r, b) endif;

%%% fzn_diffn.mzn
predicate gecode_nooverlap(array[int] of var int: x, array[int] of var int: dx, array[int] of var int: y, array[int] of var int: dy);
predicate fzn_diffn(array[int] of var int: x, array[int] of var int: y, array[int] of var int: dx, array[int] of var int: dy) =
  if gradefleet_searched(array1d(x) ++ array1d(y) ++ array1d(dx) ++ array1d(dy)) /\ forall(size in array1d(dx) ++ array1d(dy))(lb(size) > 0) then
    gecode_nooverlap(array1d(x), array1d(dx), array1d(y), array1d(dy))
  else fzn_diffn_decomposed(x, y, dx, dy) endif;

%%% fzn_disjunctive_strict.mzn
predicate gecode_schedule_unary(array[int] of var int: x, array[int] of int: p);
predicate fzn_disjunctive_strict(array[int] of var int: s, array[int] of var int: d) =
  if gradefleet_searched(s) /\ is_fixed(d) /\ forall(duration in d)(lb(duration) > 0) then
    gecode_schedule_unary(array1d(s), array1d(fix(d)))
  else fzn_disjunctive_strict_decomposed(s, d) endif;

%%% fzn_global_cardinality.mzn
predicate gecode_global_cardinality(array[int] of var int: x, array[int] of int: cover, array[int] of var int: counts);
predicate fzn_global_cardinality(array[int] of var int: x, array[int] of int: cover, array[int] of var int: counts) =
  % Gecode makes a counter for each value that the cover leaves out.
  if gradefleet_distinct(cover) /\ if gradefleet_searched(x) then card(dom_array(x)) <= 10000 else false endif then
    gecode_global_cardinality(array1d(x), array1d(cover), array1d(counts))
  else fzn_global_cardinality_decomposed(x, cover, counts) endif;

%%% fzn_global_cardinality_low_up.mzn
include "fzn_global_cardinality.mzn";
predicate fzn_global_cardinality_low_up(array[int] of var int: x, array[int] of int: cover, array[int] of int: low, array[int] of int: up) =
  if gradefleet_searched(x) /\ gradefleet_distinct(cover) then
    let { array[index_set(cover)] of var 0..length(x): counts } in
    forall(i in index_set(cover))(counts[i] in low[i]..up[i]) /\ fzn_global_cardinality(x, cover, counts)
  else fzn_global_cardinality_low_up_decomposed(x, cover, low, up) endif;

%%% fzn_inverse.mzn
predicate gecode_inverse_offsets(array[int] of var int: f, int: f_first, array[int] of var int: g, int: g_first);
predicate fzn_inverse(array[int] of var int: f, array[int] of var int: g) =
  if is_fixed(f) \/ is_fixed(g) \/ length(f) != length(g) then fzn_inverse_decomposed(f, g)
  elseif min(index_set(f)) < 0 \/ min(index_set(g)) < 0 then fzn_inverse_decomposed(f, g)
  else gecode_inverse_offsets(array1d(f), min(index_set(g)), array1d(g), min(index_set(f))) endif;

%%% fzn_lex_less_int.mzn
predicate gecode_array_int_lt(array[int] of var int: x, array[int] of var int: y);
predicate fzn_lex_less_int(array[int] of var int: x, array[int] of var int: y) =
  if length(x) = length(y) /\ gradefleet_searched(array1d(x) ++ array1d(y)) then gecode_array_int_lt(array1d(x), array1d(y))
  else fzn_lex_less_int_decomposed(x, y) endif;

%%% fzn_lex_lesseq_int.mzn
predicate gecode_array_int_lq(array[int] of var int: x, array[int] of var int: y);
predicate fzn_lex_lesseq_int(array[int] of var int: x, array[int] of var int: y) =
  if length(x) = length(y) /\ gradefleet_searched(array1d(x) ++ array1d(y)) then gecode_array_int_lq(array1d(x), array1d(y))
  else fzn_lex_lesseq_int_decomposed(x, y) endif;

%%% fzn_member_int.mzn
predicate gecode_member_int(array[int] of var int: x, var int: y);
predicate fzn_member_int(array[int] of var int: x, var int: y) =
  if gradefleet_searched(x) then gecode_member_int(array1d(x), y) else fzn_member_int_decomposed(x, y) endif;

%%% fzn_nvalue.mzn
predicate gecode_nvalue(var int: n, array[int] of var int: x);
predicate fzn_nvalue(var int: n, array[int] of var int: x) =
  if gradefleet_searched(x) then gecode_nvalue(n, array1d(x)) else fzn_nvalue_decomposed(n, x) endif;

%%% fzn_regular.mzn
predicate gecode_regular(array[int] of var int: x, int: Q, int: S, array[int] of int: d, int: q0, set of int: F);
predicate fzn_regular(array[int] of var int: x, int: Q, int: S, array[int, int] of int: d, int: q0, set of int: F) =
  if is_fixed(x) \/ F = {} then fzn_regular_decomposed(x, Q, S, d, q0, F)
  else gecode_regular(array1d(x), Q, S, array1d(d), q0, F) endif;

%%% fzn_sort.mzn
predicate gecode_sort(array[int] of var int: x, array[int] of var int: y);
predicate fzn_sort(array[int] of var int: x, array[int] of var int: y) =
  if gradefleet_searched(x) then gecode_sort(array1d(x), array1d(y)) else fzn_sort_decomposed(x, y) endif;

%%% fzn_table_int.mzn
predicate gecode_table_int(array[int] of var int: x, array[int] of int: t);
predicate fzn_table_int(array[int] of var int: x, array[int, int] of int: t) =
  if is_fixed(x) \/ length(t) = 0 \/ index_set_2of2(t) != index_set(x) then fzn_table_int_decomposed(x, t)
  else gecode_table_int(array1d(x), array1d(t)) endif;

%%% fzn_value_precede_int.mzn
predicate gecode_precede(array[int] of var int: x, int: s, int: t);
predicate fzn_value_precede_int(int: s, int: t, array[int] of var int: x) =
  if gradefleet_searched(x) /\ s != t then gecode_precede(array1d(x), s, t) else fzn_value_precede_int_decomposed(s, t, x) endif;
