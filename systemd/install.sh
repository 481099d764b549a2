#!/bin/sh
# Install or upgrade scatd as a service: sudo systemd/install.sh [OPTIONS] [EXTRAS]
#
# Each version gets a virtual environment of its own. Only when that is whole, tried and on the
# disk does one rename of the link "current" put it in use.
set -eu
umask 022
PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin

CLONE=$(dirname "$(dirname "$(readlink -f "$0")")")
PREFIX=/opt/scatd
ETC=/etc/scatd
KEYS=$ETC/keys
STATE=/var/lib/scatd
UNITS=/etc/systemd/system
USAGE="usage: sudo systemd/install.sh [--console] [--acquire] [--band NAME] [EXTRAS]
  --console    also start the field console at boot
  --acquire    also start scatd acquire at boot, for a network analyser
  --band NAME  add a further band, in $ETC/NAME.toml; the options above are then for it
EXTRAS are pip extras, such as plot, with commas between. They join those already installed;
'' drops them all. An upgrade keeps the extras, and all that was enabled."

fail() {
    echo "install.sh: $*" >&2
    exit 1
}

as_scatd() { runuser -u scatd -- "$@"; }

systemd_runs() { [ -d /run/systemd/system ]; }

# put FILE DESTINATION: whole or not at all, also in a power cut.
put() {
    cp "$1" "$2.draft"
    sync "$2.draft"
    mv -T "$2.draft" "$2"
}

# link TARGET NAME: likewise.
link() {
    ln -sfT "$1" "$2.draft"
    mv -T "$2.draft" "$2"
}

require_python() {
    if ! python3 -c 'import ensurepip' 2>/dev/null; then
        { apt-get update && apt-get install -y python3-venv; } ||
            fail "python3-venv could not be installed. Check the link, and run this again."
    fi
    python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "scatd needs Python 3.11 or later, as in Debian 12."
}

# add_extras LIST: those that are not there yet.
add_extras() {
    for extra in $(echo "$1" | tr , ' '); do
        case ,$extras, in
        *,"$extra",*) ;;
        *) extras=${extras:+$extras,}$extra ;;
        esac
    done
}

# pip would only warn of a misspelt extra.
require_known_extras() {
    python3 - "$CLONE/pyproject.toml" "$extras" <<'PYTHON'
import sys, tomllib
with open(sys.argv[1], "rb") as file:
    known = tomllib.load(file)["project"]["optional-dependencies"]
for name in filter(None, sys.argv[2].split(",")):
    if name not in known:
        sys.exit(f"install.sh: there is no extra {name!r}. Choose from {', '.join(known)}.")
PYTHON
}

make_user() {
    getent group scatd >/dev/null || groupadd --system scatd
    getent passwd scatd >/dev/null ||
        useradd --system --gid scatd --home-dir "$STATE" --shell /usr/sbin/nologin scatd
    [ -d "$STATE" ] || install -d -o scatd -g scatd -m 750 "$STATE"
}

# Keeps the version in use and the one before it.
remove_unused_releases() {
    for release in "$PREFIX"/releases/*; do
        case $release in
        "$(readlink "$PREFIX/current")" | "$(readlink "$PREFIX/previous")") ;;
        *) rm -rf "$release" ;;
        esac
    done
}

build() {
    python3 -m venv "$new"
    "$new/bin/pip" install --retries 10 --timeout 60 --prefer-binary \
        "$CLONE${extras:+[$extras]}" ||
        fail "pip failed, and the installation is as it was. Check the link, and run this again."
    echo "$extras" >"$new/extras"
    mkdir "$new/units"
    for unit in "$CLONE"/systemd/*.service "$CLONE"/systemd/*.timer "$CLONE"/systemd/*.socket; do
        [ ! -f "$unit" ] || install -m 644 "$unit" "$new/units"
    done
    as_scatd "$new/bin/python" -I -c 'import scatd.service.daemon' ||
        fail "the new version does not load, and the installation is as it was."
}

# reads_config RELEASE FILE
reads_config() {
    as_scatd "$1/bin/python" -I -c '
import sys
from scatd.config import ConfigError, load_config
try:
    load_config(sys.argv[1])
except ConfigError as error:
    sys.exit(str(error))' "$2"
}

# A file that the version in use cannot read either may be something else, such as a scan plan.
require_readable_configs() {
    for file in "$ETC"/*.toml; do
        if [ "$file" = "$ETC/scatd.toml" ] || reads_config "$old" "$file" 2>/dev/null; then
            reads_config "$new" "$file" ||
                fail "the installation is as it was. Mend $file, and run this again."
        fi
    done
}

# set_key SECTION KEY TEXT, in the configuration being made.
set_key() {
    sed -i "/^\[$1\]/,/^\[/ s|^# $2 = .*|$2 = \"$3\"|" "$new/scatd.toml"
    grep -qx "$2 = \"$3\"" "$new/scatd.toml" || fail "$1.$2 was not set."
}

# first_unused NUMBER PATTERN FILE...: in steps of ten. N in PATTERN is all but the last digit.
first_unused() {
    number=$1 pattern=$2
    shift 2
    while grep -qs "${pattern%N*}$((number / 10))${pattern#*N}" "$@"; do
        number=$((number + 10))
    done
    echo "$number"
}

# make_config FILE STORAGE [FIRST_PORT]
make_config() {
    if [ -e "$1" ] || [ -L "$1" ]; then return; fi
    mkdir -p "$ETC"
    "$new/bin/scatd" init --force --config "$new/scatd.toml" >/dev/null
    set_key storage directory "$2"
    if [ $# = 3 ]; then
        set_key digitizer endpoint "tcp://127.0.0.1:$3"
        set_key publish endpoint "tcp://127.0.0.1:$(($3 + 1))"
        set_key control endpoint "tcp://127.0.0.1:$(($3 + 2))"
    fi
    put "$new/scatd.toml" "$1"
    described=false
}

give_console_a_port() {
    folder=$UNITS/scatd-web$instance.service.d
    if [ ! -e "$folder/port.conf" ]; then
        port=$(first_unused 8560 'PORT=N0$' "$UNITS"/scatd-web@*.service.d/port.conf)
        printf '[Service]\nEnvironment=PORT=%s\n' "$port" >"$new/port.conf"
        mkdir -p "$folder"
        put "$new/port.conf" "$folder/port.conf"
    fi
    echo "The console of $band is on port $(sed -n 's/.*PORT=//p' "$folder/port.conf")."
}

# They stay unused until the configuration names the folder.
make_keys() {
    if [ -e "$KEYS" ]; then return; fi
    rm -rf "$KEYS.draft"
    "$new/bin/scatd" keys init --directory "$KEYS.draft" >/dev/null
    chown -R scatd:scatd "$KEYS.draft"
    chmod 640 "$KEYS.draft/local.secret" # the group's commands use it
    sync -f "$KEYS.draft"
    mv -T "$KEYS.draft" "$KEYS"
}

switch_to() {
    sync -f "$1"
    link "$1" "$PREFIX/current"
    link current/bin "$PREFIX/bin"
    link "$PREFIX/bin/scatd" /usr/local/bin/scatd
    for unit in "$1"/units/*; do
        put "$unit" "$UNITS/${unit##*/}"
    done
    systemctl --quiet enable scatd.service
    sync
    if systemd_runs; then systemctl daemon-reload; fi
}

start() {
    if ! systemd_runs; then
        echo "systemd is not running: scatd starts at the next boot."
    elif systemctl restart scatd.service; then
        systemctl try-restart 'scatd@*.service' 'scatd-*.service' || true
    elif $was_running; then
        switch_to "$old"
        systemctl restart scatd.service || true
        fail "the new version did not start, so the old one is back. See: journalctl -u scatd"
    else
        fail "scatd is installed, but does not start. See: scatd doctor; journalctl -u scatd"
    fi
}

# One that does not start yet keeps trying, until its configuration is written.
enable_wanted() {
    for program in ${band:+scatd} $wanted; do
        if [ "$program" = scatd-web ] && [ -n "$band" ]; then give_console_a_port; fi
        systemctl --quiet enable "$program$instance.service"
        sync
        if systemd_runs; then
            systemctl daemon-reload
            systemctl --no-block start "$program$instance.service"
        fi
    done
}

unset given
wanted='' band='' described=true
while [ $# -gt 0 ]; do
    case $1 in
    -h | --help) echo "$USAGE" && exit ;;
    --console) wanted="$wanted scatd-web" ;;
    --acquire) wanted="$wanted scatd-acquire" ;;
    --band)
        [ -z "$band" ] || fail "add one band at a time."
        case ${2-} in
        '' | scatd | *[!a-zA-Z0-9_]*) fail "a band's name is letters and digits, as in --band ku." ;;
        esac
        band=$2
        shift
        ;;
    -*) fail "$USAGE" ;;
    *) if [ -z "${given+yes}" ]; then given=$1; else fail "$USAGE"; fi ;;
    esac
    shift
done
instance=${band:+@$band}
extras=$(cat "$PREFIX/current/extras" 2>/dev/null || true)
if [ -n "${given+yes}" ] && [ -z "$given" ]; then extras=''; fi
add_extras "${given-}"
case $wanted in *scatd-web*) add_extras web ;; esac
[ "$(id -u)" = 0 ] || fail "run this with sudo."
command -v systemctl >/dev/null || fail "this computer has no systemd. Use pip, and scatd run."
require_python
require_known_extras

mkdir -p "$PREFIX/releases"
exec 9<"$PREFIX/releases"
flock -n 9 || fail "another installation is running."
trap remove_unused_releases EXIT
trap 'exit 1' HUP INT TERM
remove_unused_releases
old=$(readlink "$PREFIX/current" || true)
new=$(mktemp -d "$PREFIX/releases/$(date -u +%Y%m%d)-XXXX")
chmod 755 "$new"

make_user
build
make_config "$ETC/scatd.toml" "$STATE"
make_keys
if [ -n "$old" ]; then require_readable_configs; else reads_config "$new" "$ETC/scatd.toml" || true; fi
if [ -n "$band" ]; then
    make_config "$ETC/$band.toml" "$STATE-bands/$band" \
        "$(first_unused 5560 '^ *endpoint.*:N[0-2]\b' "$ETC"/*.toml)"
fi

was_running=false
if [ -n "$old" ]; then
    if systemd_runs && systemctl --quiet is-active scatd.service; then was_running=true; fi
    link "$old" "$PREFIX/previous"
fi
# From here on it takes seconds, and a dropped ssh link must not stop it halfway.
trap '' HUP INT
switch_to "$new"
start
enable_wanted

echo "Installed $("$PREFIX/bin/scatd" --version)."
if [ -z "$old" ] || ! $described; then
    config=$ETC/${band:-scatd}.toml
    echo "1. Describe your radar in $config, then: sudo systemctl restart scatd$instance"
    echo "2. To read the data: sudo adduser ${SUDO_USER:-NAME} scatd, and log in again."
    echo "3. Check it all: scatd doctor${band:+ --config $config}"
fi
