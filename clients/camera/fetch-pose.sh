#!/bin/sh
# fetch-pose [FOLDER]: gets the pose model of `gep camera` from npm, unless the folder has it.
# The package is Google's MediaPipe Pose, under the Apache 2.0 licence.
set -eu
package=@mediapipe/pose@0.5.1675469404
sha256=8bb349a7b3a3ba699df23be804ddd3b3eab810b50b15406894be257859388a84
folder=${1:-${XDG_DATA_HOME:-$HOME/.local/share}/gepd/pose}

fail() {
    echo "fetch-pose: $1" >&2
    exit 1
}

[ "$(cat "$folder/version" 2>/dev/null)" != "$package" ] || exit 0
command -v npm >/dev/null || fail "it needs npm; on Debian, run: sudo apt install npm"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
echo "Fetching $package (41 MB)" >&2
(cd "$work" && npm pack --loglevel error --ignore-scripts "$package" >/dev/null) ||
    fail "npm could not get $package; check the network, and try again"
[ "$(cat "$work"/*.tgz | sha256sum)" = "$sha256  -" ] ||
    fail "what npm gave as $package has the wrong checksum, so it is not used; check npm's registry"
mkdir -p "$folder"
# The page uses only the smallest of the three models.
tar -xzf "$work"/*.tgz -C "$folder" --strip-components 1 --no-same-owner \
    --exclude '*_full.tflite' --exclude '*_heavy.tflite'
chmod u+w,a+r,a-x "$folder"/pose*
# This comes last, so that a fetch that was cut short is done again.
echo "$package" >"$folder/version"
