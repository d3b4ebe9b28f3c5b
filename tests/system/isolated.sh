#!/bin/sh
# isolated.sh COMMAND...: runs it in a network namespace with only loopback, or exits with 77.
for how in --net "--net --map-root-user"; do
    # shellcheck disable=SC2086
    if unshare $how ip link set lo up 2>/dev/null; then
        GEP_ISOLATED=1 exec unshare $how sh -c 'ip link set lo up && exec "$@"' sh "$@"
    fi
done
echo "skipped: no network namespace can be made here"
exit 77
