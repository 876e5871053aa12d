% Solution: begin
% Spelled out: disjunctive(begin, takes) => forall(a in JOB, b in JOB where b > a)(begin[b] >= begin[a] + takes[a] \/ begin[a] >= begin[b] + takes[b])
% Spelled out: disjunctive(begin, takes) => forall(a in JOB)(1 >= sum([bool2int(begin[b] <= begin[a] /\ begin[b] + takes[b] > begin[a]) | b in JOB]))
% Two variables: begin[1], begin[2]
include "disjunctive.mzn";
int: jobs = 5;
set of int: JOB = 1..jobs;
array[JOB] of int: takes = [2, 4, 1, 3, 2];
array[JOB] of int: ready = [1, 0, 3, 2, 5];
array[JOB] of int: due = [9, 6, 12, 13, 9];
array[JOB] of var 0..15: begin;
var int: waiting = sum([begin[j] | j in JOB]);
constraint :: "one job at a time" disjunctive(begin, takes);
constraint :: "not before it is ready" forall([begin[j] >= ready[j] | j in JOB]);
constraint :: "done when it is due" forall(j in JOB)(let { var int: done = begin[j] + takes[j] } in done <= due[j]);
solve minimize waiting;
