# shellcheck shell=bash disable=SC2154
# RabbitMQ, for scripts/service. It uses PORT and the two ports after it.
# GRADEFLEET_TEST_RABBITMQ_BIN names the bin folder of a build other than Debian's.
# Lines in DIR/extra.conf are added to its configuration, and so is DIR/advanced.config.

launch() {
  local bin=${GRADEFLEET_TEST_RABBITMQ_BIN:-/usr/lib/rabbitmq/bin}
  [[ -x $bin/rabbitmq-server ]] || die "there is no $bin/rabbitmq-server; run scripts/install rabbitmq"
  echo "listeners.tcp.1 = 127.0.0.1:$port" >"$dir/rabbitmq.conf"
  if [[ -f $dir/extra.conf ]]; then cat "$dir/extra.conf" >>"$dir/rabbitmq.conf"; fi
  echo '[].' >"$dir/plugins"

  export PATH=$bin:$PATH HOME=$dir ERL_EPMD_ADDRESS=127.0.0.1 ERL_EPMD_PORT=$((port + 1))
  export RABBITMQ_DIST_PORT=$((port + 2)) RABBITMQ_NODENAME=test@localhost
  export RABBITMQ_MNESIA_BASE=$dir/data RABBITMQ_LOG_BASE=$dir/log RABBITMQ_LOGS=-
  export RABBITMQ_CONFIG_FILE=$dir/rabbitmq.conf RABBITMQ_CONF_ENV_FILE=$dir/none
  export RABBITMQ_ENABLED_PLUGINS_FILE=$dir/plugins RABBITMQ_ADVANCED_CONFIG_FILE=$dir/advanced.config
  export RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS='-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}'
  # With this the start script becomes the Erlang machine instead of its parent, so that signals reach the broker.
  export RUNNING_UNDER_SYSTEMD=true

  # Left to itself, Erlang would start a name server that outlives the broker.
  spawn epmd epmd
  until is_listening "$ERL_EPMD_PORT"; do
    is_running epmd || give_up "could not start epmd"
    sleep 0.05
  done
  spawn server "$bin/rabbitmq-server"
}

# A broker that is up answers the protocol's header with a method frame, whose first byte is 1.
is_ready() (
  exec 3<>"/dev/tcp/127.0.0.1/$port" &&
    printf 'AMQP\x00\x00\x09\x01' >&3 &&
    read -r -N 1 -t 2 -u 3 frame_type &&
    [[ $frame_type == $'\x01' ]]
) 2>/dev/null

variables() { echo "GRADEFLEET_TEST_AMQP_URL=amqp://guest:guest@127.0.0.1:$port/"; }
