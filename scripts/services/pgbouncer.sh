# shellcheck shell=bash disable=SC2154
# PgBouncer with its own defaults, for scripts/service. DIR/extra.conf adds settings, and must have the [databases].
# GRADEFLEET_TEST_PGBOUNCER names another program than Debian's.

program=${GRADEFLEET_TEST_PGBOUNCER:-/usr/sbin/pgbouncer}

launch() {
  local as_owner=()
  [[ -x $program ]] || die "there is no $program; run scripts/install pgbouncer"
  echo '"test" ""' >"$dir/users.txt"
  cat >"$dir/pgbouncer.ini" <<END
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = $port
unix_socket_dir =
auth_type = trust
auth_file = users.txt
%include extra.conf
END
  # It refuses to run as root.
  if ((EUID == 0)); then
    as_owner=(setpriv --reuid postgres --regid postgres --clear-groups)
    chown -R postgres: "$dir"
  fi
  spawn server "${as_owner[@]}" "$program" pgbouncer.ini
}

is_ready() { is_listening "$port"; }

variables() { echo "GRADEFLEET_TEST_PGBOUNCER_URL=postgres://test@127.0.0.1:$port/postgres"; }
