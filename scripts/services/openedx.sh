# shellcheck shell=bash disable=SC2154
# Open edX's own LTI platform, in the small site of tests/lti/openedx.py, for scripts/service.

launch() {
  [[ -e $tools/openedx/complete ]] || die "there is no Open edX in $tools; run scripts/install openedx"
  spawn server "$tools/openedx/bin/python" "$repository/tests/lti/openedx.py" "$dir/data" "$port"
}

is_ready() { is_listening "$port"; }

variables() { echo "GRADEFLEET_TEST_OPENEDX_URL=http://127.0.0.1:$port"; }
