# shellcheck shell=bash disable=SC2154
# The OIDC provider glewlwyd with its first admin, for scripts/service. A test sets the rest up through its API.

root=$tools/glewlwyd/usr

launch() {
  [[ -x $root/bin/glewlwyd ]] || die "there is no glewlwyd in $tools; run scripts/install glewlwyd"
  [[ -f $dir/data/db ]] || sqlite3 "$dir/data/db" <"$root/share/dbconfig-common/data/glewlwyd/install/sqlite3" >/dev/null
  cat >"$dir/glewlwyd.conf" <<END
port=$port
bind_address="127.0.0.1"
external_url="http://127.0.0.1:$port"
login_url="login.html"
static_files_path="$dir/data/pages/"
static_files_mime_types=({ extension = ".html"; mime_type = "text/html"; })
api_prefix="api"
log_mode="console"
log_level="INFO"
cookie_secure=0
session_expiration=3600
session_key="GLEWLWYD2_SESSION_ID"
admin_scope="g_admin"
profile_scope="g_profile"
hash_algorithm="SHA512"
user_module_path="$root/lib/glewlwyd/user"
client_module_path="$root/lib/glewlwyd/client"
user_auth_scheme_module_path="$root/lib/glewlwyd/scheme"
user_middleware_module_path="$dir/data/middleware"
plugin_module_path="$root/lib/glewlwyd/plugin"
database = { type = "sqlite3"; path = "$dir/data/db"; };
END
  mkdir -p "$dir/data/middleware" "$dir/data/pages"
  # Its own login page needs scripts from many other packages.
  echo '<title>Log in</title>' >"$dir/data/pages/login.html"
  spawn server "$root/bin/glewlwyd" --config-file "$dir/glewlwyd.conf"
}

is_ready() { is_listening "$port"; }

variables() { echo "GRADEFLEET_TEST_GLEWLWYD_URL=http://127.0.0.1:$port"; }
