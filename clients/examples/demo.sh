#!/usr/bin/env bash
# Starts a daemon on private sockets, replays a simulated classifier into it and shows the result.
# Any arguments go to `gep send`, such as --speed 4.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
bin=${GEP_BIN:-$here/../../build/bin}
work=$(mktemp -d)
children=()
finish() {
    kill "${children[@]}" 2>/dev/null || true
    wait
    rm -rf "$work"
}
trap finish EXIT
endpoints=(--ingest "ipc://$work/in" --publish "ipc://$work/out" --control "ipc://$work/control")

model=(--model "$here/kitchen.md" --background idle --fps 10)
"$bin/gep" sample "${model[@]}" --frames --seed 5 --count 3 --forget return_milk \
    >"$work/kitchen.csv"
"$bin/gepd" "${model[@]}" "${endpoints[@]}" 2>"$work/log" &
children+=($!)
"$bin/gep" status "${endpoints[@]}" >/dev/null || { cat "$work/log" >&2 && exit 1; }
monitor() { exec "$bin/gep" monitor "${endpoints[@]}" --listen "$1" >"$work/address" 2>/dev/null; }
for listen in 127.0.0.1:5614 127.0.0.1:0; do
    monitor $listen &
    while kill -0 $! 2>/dev/null && [ ! -s "$work/address" ]; do sleep 0.05; done
    [ ! -s "$work/address" ] || break
done
children+=($!)

echo "A simulated person follows the recipes in clients/examples/kitchen.md,"
echo "watched by a simulated classifier that is often wrong."
echo "They forget to put the milk back; look for it in the checklist."
echo "Compare the classifier's row with the parse below it. Ctrl-C stops."
echo "In a browser: $(cat "$work/address")#0/kitchen"
echo
(sleep 0.5 && exec "$bin/gep" send "$work/kitchen.csv" "${endpoints[@]}" "$@") &
children+=($!)
"$bin/gep" watch kitchen --once "${endpoints[@]}"
