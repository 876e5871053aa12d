# shellcheck shell=bash disable=SC2154
# The mounts and the network that keep a node apart from the machine, for scripts/node.

advertised_cpus=16

isolate() {
  hostname node
  # A fresh /sys shows this network namespace. The node's cgroup becomes the root of each hierarchy.
  mount -t tmpfs tmpfs /run
  mkdir /run/cgroup
  mount -t tmpfs tmpfs /run/cgroup
  while read -r hierarchy group; do
    mkdir "/run/cgroup/$hierarchy"
    mount --bind "$group" "/run/cgroup/$hierarchy"
  done <"$state/cgroups"
  mount -t sysfs sysfs /mnt
  umount -l /sys
  mount --move /mnt /sys
  mount -o remount,bind,ro /sys
  mount --move /run/cgroup /sys/fs/cgroup
  mount --bind "$state/var-lib" /var/lib
  mount --bind "$state/var-log" /var/log
  mount --bind /dev/null /dev/kmsg
  printf '127.0.0.1 localhost\n%s node s3.services postgres.services\n' "$address" >"$state/hosts"
  mount --bind "$state/hosts" /etc/hosts
  echo "nameserver $address" >"$state/resolv.conf"
  mount --bind "$state/resolv.conf" /etc/resolv.conf

  mount --bind /proc/sys /proc/sys
  mount --bind /proc/sys/net /proc/sys/net
  mount -o remount,bind,ro /proc/sys
  # The kubelet insists on these. It is shown plain files, so it changes nothing.
  for setting in vm/overcommit_memory=1 vm/panic_on_oom=0 kernel/panic=10 kernel/panic_on_oops=1 \
    kernel/keys/root_maxkeys=1000000 kernel/keys/root_maxbytes=25000000; do
    file=$state/sysctl/$(basename "${setting%=*}")
    echo "${setting#*=}" >"$file"
    mount --bind "$file" "/proc/sys/${setting%=*}"
  done
  # The kubelet counts these folders. More than there are lets the scheduler place several workers.
  mount -t tmpfs tmpfs /sys/devices/system
  for ((cpu = 0; cpu < advertised_cpus; cpu++)); do mkdir -p "/sys/devices/system/cpu/cpu$cpu"; done
  echo "0-$((advertised_cpus - 1))" >/sys/devices/system/cpu/online
  mount --make-rshared /

  ip link set lo up
  ip link add cni0 address 02:00:00:00:00:01 type bridge
  ip address add "$address/24" dev cni0
  ip link set cni0 up
  ip route add 10.96.0.0/24 dev cni0
}
