# Run a command on host alpha, with host beta behind ./ssh. Start it under `unshare -Urnmu`, in a scratch folder.
# The hosts are two network namespaces joined by one cable, and beta cannot see ./out.
set -eu
printf '127.0.0.1 localhost\n10.77.0.1 alpha\n10.77.0.2 beta\n10.77.0.3 gamma\n' > names
mount --bind names /etc/hosts
hostname alpha
mkdir out
unshare -nmu sh -c 'mount -t tmpfs none out && hostname beta && touch ready && exec sleep 600' >/dev/null 2>&1 &
beta=$!
trap 'kill $beta' EXIT
until [ -e ready ]; do kill -0 $beta; sleep 0.05; done

ip link add cable type veth peer name cable netns $beta
ip link set lo up
ip address add 10.77.0.1/24 dev cable
ip link set cable up
nsenter -t $beta -n sh -c 'ip link set lo up && ip address add 10.77.0.2/24 dev cable && ip link set cable up'

# As with ssh, the command is the last argument, and ending the client does not end it. Host gamma is down.
printf '#!/bin/sh\nfor last; do [ "$last" != gamma ] || exit 255; done\nnsenter -t %s -n -m -u sh -c "$last" &\nwait\n' $beta > ssh
chmod +x ssh
"$@"
