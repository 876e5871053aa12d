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
