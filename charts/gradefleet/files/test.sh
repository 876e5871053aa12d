#!/bin/sh
# For `helm test`: publishes a tiny course, and has a model graded on its hidden data.
set -eu

mkdir /tmp/course
cd /tmp/course
cat >course.toml <<TOML
format = 1
id = "helm-test"

[[assignment]]
id = "square"
checker = "checker.mzn"
memory_limit = "256MiB"
part = [{ id = "model", kind = "model", instances = [{ data = "hidden.dzn" }] }]
TOML
echo 'int: n; int: x; constraint x * x = n;' >checker.mzn
echo 'n = 49;' >hidden.dzn
# The clock makes it a new model, for which no kept run serves.
echo "int: n; var 0..100: x; constraint x * x = n /\\ x < $(date +%s);" >/tmp/model.mzn

# Just after an install, the dispatchers may still wait for their services.
tries=1
until gradefleet course publish . --wait 240; do
  [ $tries -lt 30 ] || exit 1
  tries=$((tries + 1))
  sleep 5
done
gradefleet submit helm-test square/model /tmp/model.mzn --learner helm | tee /tmp/grade
grep -q ': correct, score 1' /tmp/grade
