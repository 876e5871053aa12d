% Solution: job, worker
% Spelled out: inverse(job, worker) => forall(w in WHO)(worker[job[w]] == w)
% Spelled out: table([job[1], job[2]], pairs) => forall(a, b in WHO where not exists(r in 1..4)(pairs[r, 1] = a /\ pairs[r, 2] = b))(not (job[1] = a /\ job[2] = b))
% Two variables: job[1], worker[3]
include "inverse.mzn";
include "table.mzn";
set of int: WHO = 1..5;
array[WHO, WHO] of int: gain = array2d(WHO, WHO, [(w * w + 3 * j * w + j) mod 9 | w, j in WHO]);
array[1..4, 1..2] of int: pairs = [| 1, 2 | 2, 4 | 3, 5 | 5, 1 |];
array[WHO] of var WHO: job;
array[WHO] of var WHO: worker;
constraint :: "jobs and workers agree" inverse(job, worker);
constraint :: "the twins work together" table([job[1], job[2]], pairs);
constraint :: "everyone gains a little" forall(w in WHO)(w > 2 -> gain[w, job[w]] >= 2);
constraint :: "a senior does the last job" worker[5] <= 3;
solve maximize sum(w in WHO)(gain[w, job[w]]);
