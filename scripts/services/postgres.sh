# shellcheck shell=bash disable=SC2154,SC2034
# PostgreSQL, for scripts/service. Lines in DIR/extra.conf are added to its configuration.
# If DIR/copy-of holds the port of another, this one starts with a copy of its data.

stop_signal=INT
# Its own form of a crash: every process ends at once, and the next start replays the log. SIGKILL would reach only the
# parent, and leave its shared memory behind.
kill_signal=QUIT

bin=$(printf '%s\n' /usr/lib/postgresql/*/bin | sort -V | tail -n 1)

launch() {
  local as_owner=()
  [[ -x $bin/postgres ]] || die "there is no PostgreSQL server in /usr/lib/postgresql; run scripts/install postgres"
  touch "$dir/extra.conf"
  # It refuses to run as root.
  if ((EUID == 0)); then
    as_owner=(setpriv --reuid postgres --regid postgres --clear-groups)
    chown -R postgres: "$dir"
  fi
  if [[ ! -f $dir/data/PG_VERSION && -f $dir/copy-of ]]; then
    chmod 700 "$dir/data"
    (cd "$dir" && "${as_owner[@]}" "$bin/pg_basebackup" -D data -h 127.0.0.1 -p "$(<copy-of)" -U test -c fast --no-sync) \
      >>"$dir/output.log" 2>&1 || give_up "could not copy the other server"
  elif [[ ! -f $dir/data/PG_VERSION ]]; then
    (cd "$dir" && "${as_owner[@]}" "$bin/initdb" -D data -A trust -U test -E UTF8 --no-locale --no-sync) \
      >>"$dir/output.log" 2>&1 || give_up "could not make its data folder"
    echo "include '../extra.conf'" >>"$dir/data/postgresql.conf"
  fi
  # Without fsync a commit still outlives the server's processes, and no test cuts the power.
  spawn server "${as_owner[@]}" "$bin/postgres" -D data -h 127.0.0.1 -p "$port" -k '' -c fsync=off -c max_connections=500
}

is_ready() { "$bin/pg_isready" --quiet --host 127.0.0.1 --port "$port" --username test --dbname postgres; }

variables() { echo "GRADEFLEET_TEST_POSTGRES_URL=postgres://test@127.0.0.1:$port/postgres"; }
