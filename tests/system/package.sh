#!/usr/bin/env bash
# package.sh BUILD: unpacks that build's .deb outside the checkout, and uses it as users would.
set -euo pipefail
trap 'echo "failed at line $LINENO" >&2' ERR
source=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
trap 'kill ${daemon:-} 2>/dev/null || true; rm -rf "$work"' EXIT
cd "$work"

cpack --config "$1/CPackConfig.cmake" -B "$work" >/dev/null
dpkg-deb --extract gepd_*.deb root
[[ $(dpkg-deb --field gepd_*.deb Depends) == *libzmq5* ]]
[ "$(dpkg-deb --info gepd_*.deb conffiles)" = /etc/gepd/gepd.conf ]
grep -q '^file = /usr/share/gepd/kitchen.gep' root/etc/gepd/gepd.conf
usr=$work/root/usr
for file in man/man1/gep.1 man/man5/gepd.conf.5 man/man8/gepd.8 gepd/kitchen.gep; do
    [ -s "$usr/share/$file" ]
done

echo "An upgrade restarts the daemon only if it can start again."
dpkg-deb --control gepd_*.deb scripts
mkdir -p root/run/systemd/system mock
cat >mock/systemctl <<'END'
#!/bin/sh
echo "$*" >>calls
[ "$1" != "$FAILING" ]
END
chmod +x mock/systemctl
# maintain SCRIPT ACTION [THE-SYSTEMCTL-COMMAND-THAT-FAILS]
maintain() {
    : >calls
    FAILING=${3:-} DPKG_ROOT=$work/root PATH=$work/mock:$PATH "scripts/$1" "$2" 2>said
}
sed -i "s|/usr/share|$usr/share|" root/etc/gepd/gepd.conf
maintain postinst configure
grep -qx 'try-restart gepd.service' calls
maintain postinst configure try-restart
grep -q 'did not restart' said
maintain postinst configure reload
[[ $(<calls) != *"restart gepd"* ]]
echo "no-such-key = 1" >>root/etc/gepd/gepd.conf
maintain postinst configure
[[ $(<calls) != *"restart gepd"* ]]
[[ $(<said) == *no-such-key*"keeps running"* ]]
grep -qx 'try-restart gep-monitor.service' calls

echo "Only purging deletes the state."
mkdir -p root/var/lib/private/{gepd,other}
touch root/var/lib/private/gepd/cam.state
ln -s private/gepd root/var/lib/gepd
maintain postrm upgrade
maintain postrm remove
[ -e root/var/lib/gepd/cam.state ]
maintain postrm purge
[ "$(cd root/var/lib && echo * private/*)" = "private private/other" ]

if [ -x "$1/bin/gep-ros" ]; then
    echo "Only the node's own package depends on DDS."
    [[ $(dpkg-deb --field gepd_*.deb Depends) != *ddsc* ]]
    [[ $(dpkg-deb --field gep-ros_*.deb Depends) == *libddsc* ]]
    dpkg-deb --extract gep-ros_*.deb root
    [ -s "$usr/share/man/man1/gep-ros.1" ]
    [[ $("$usr/bin/gep-ros" --help) == *--ros-args* ]]
fi

echo "The libraries export what their headers declare, and nothing else."
declared=$(cat "$usr"/include/gep/*.h | grep '^GEP_API' | grep -o 'gep_[a-z_]*(' | tr -d '(' | sort)
exported=$(nm -D --defined-only "$usr"/lib*/libgep.so.0 "$usr"/lib*/libgep-client.so.0 |
    awk 'NF == 3 { print $3 }' | sort)
diff <(echo "$declared") <(echo "$exported")

echo "Programs build against it with pkg-config and with CMake."
"$usr/bin/gep" sample --frames --seed 3 --model "$usr/share/gepd/kitchen.gep" >k.csv
cp "$source"/clients/examples/{embed,learn,subscribe}.c .
export PKG_CONFIG_PATH=$usr/lib/pkgconfig
read -ra flags <<<"$(pkg-config --cflags --libs gep-client)"
cc subscribe.c "${flags[@]}" -o subscribe
read -ra flags <<<"$(pkg-config --cflags --libs gep)"
cc embed.c "${flags[@]}" -o embed
[[ $(LD_LIBRARY_PATH=$usr/lib ./embed "$usr/share/gepd/kitchen.gep" k.csv) == *pour_water* ]]
cc learn.c "${flags[@]}" -o learn
[[ $(LD_LIBRARY_PATH=$usr/lib ./learn "$usr/share/gepd/kitchen.gep") == *perplexity*HMM* ]]

# consumer NAME CMAKE-LINES
consumer() {
    mkdir "$1"
    printf '%s\n' 'cmake_minimum_required(VERSION 3.21)' 'project(consumer C)' "${@:2}" \
        'add_executable(embed ../embed.c)' 'target_link_libraries(embed gep::gep)' >"$1/CMakeLists.txt"
    cmake -S "$1" -B "$1/build" -G Ninja -DCMAKE_PREFIX_PATH="$usr" >/dev/null
    cmake --build "$1/build" >/dev/null
    [[ $("$1/build/embed" "$usr/share/gepd/kitchen.gep" k.csv) == *pour_water* ]]
}
consumer found 'find_package(gep 0.1 REQUIRED)' 'add_executable(subscribe ../subscribe.c)' \
    'target_link_libraries(subscribe gep::client)'

echo "FetchContent builds it from a git URL."
git init -q -b main repository
cp -r "$source"/{CMakeLists.txt,lib} repository
git -C repository add .
git -C repository -c user.name=test -c user.email=test@localhost commit -qm copy
consumer fetched 'include(FetchContent)' \
    "FetchContent_Declare(gepd GIT_REPOSITORY file://$work/repository GIT_TAG main)" \
    'FetchContent_MakeAvailable(gepd)'

echo "An installed daemon runs from its default configuration."
cmake --install "$1" --prefix "$work/local" >/dev/null
echo "# edited" >>local/etc/gepd/gepd.conf
cmake --install "$1" --prefix "$work/local" >/dev/null
grep -q '# edited' local/etc/gepd/gepd.conf
endpoints=(--ingest ipc://in --publish ipc://out --control ipc://control)
local/bin/gepd --config local/etc/gepd/gepd.conf "${endpoints[@]}" &
daemon=$!
local/bin/gep send k.csv --fast "${endpoints[@]}"
[[ $(local/bin/gep status --json "${endpoints[@]}") == *"\"frames\":$(($(wc -l <k.csv) - 2)),"* ]]

echo "The units verify, and score 2.0 or less."
for unit in "$work"/local/lib/systemd/system/*.service; do
    [ -z "$(systemd-analyze verify --man=no "$unit" 2>&1)" ]
    systemd-analyze security --offline=true --threshold=20 "$unit" | tail -1
done

echo "Completion knows commands and flags."
# shellcheck source=/dev/null
. "$usr/share/bash-completion/completions/gep"
COMP_WORDS=(gep parse --onl)
COMP_CWORD=2
_gep "$usr/bin/gep"
[ "${COMPREPLY[*]}" = --online ]
