# shellcheck shell=bash
# What the scripts share. Source it; do not run it.

repository=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
# shellcheck disable=SC2034
tools=$repository/.tools

say() { printf '%s: %s\n' "${0##*/}" "$*" >&2; }

die() {
  say "$@"
  exit 1
}

have() { command -v "$1" >/dev/null; }

# Whether something accepts connections on this loopback port.
is_listening() { (: <>"/dev/tcp/127.0.0.1/$1") 2>/dev/null; }

# Starts `gradefleet serve` on the example course until the script ends. Sets program, scratch, token and url.
# shellcheck disable=SC2034
serve_examples() {
  cd "$repository" || exit
  program=${GRADEFLEET_PROGRAM:-${CARGO_TARGET_DIR:-target}/debug/gradefleet}
  # This is a newcomer's first build, so it leaves out all that `serve` does not need.
  [[ -n ${GRADEFLEET_PROGRAM:-} ]] ||
    CARGO_INCREMENTAL=0 CARGO_PROFILE_DEV_DEBUG=false cargo build --locked --no-default-features

  scratch=$(mktemp -d)
  token=demo-$RANDOM$RANDOM$RANDOM
  GRADEFLEET_ADMIN_TOKEN=$token "$program" serve examples --listen 127.0.0.1:0 --data-dir "$scratch/data" \
    >"$scratch/out" 2>"$scratch/log" &
  server=$!
  trap 'kill "$server" 2>/dev/null || true; wait; rm -rf "$scratch"' EXIT

  until url=$(grep -o 'http://.*' "$scratch/out" 2>/dev/null); do
    kill -0 "$server" 2>/dev/null || die "the server did not start: $(cat "$scratch/log")"
    sleep 0.1
  done
}

# test_program ARGUMENT...: builds the one test binary that cargo's arguments name, and prints its path.
test_program() {
  realpath "$(cargo test --workspace --locked --no-run "$@" 2>&1 | tee -a /dev/stderr | sed -n 's/.*Executable .*(\(.*\))$/\1/p')"
}
