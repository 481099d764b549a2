#!/bin/sh
# Install or upgrade scatd as a service: sudo systemd/install.sh [EXTRAS]
#
# Each version gets a virtual environment of its own. Only when that is whole, tried and on the
# disk does one rename of the link "current" put it in use.
set -eu
umask 022
PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin

CLONE=$(dirname "$(dirname "$(readlink -f "$0")")")
PREFIX=/opt/scatd
CONFIG=/etc/scatd/scatd.toml
KEYS=/etc/scatd/keys
STATE=/var/lib/scatd
UNITS=/etc/systemd/system
USAGE="usage: sudo systemd/install.sh [EXTRAS]
EXTRAS are pip extras, such as plot, with commas between. An upgrade keeps the last ones given."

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

reads_config() {
    as_scatd "$1/bin/python" -I -c '
import sys
from scatd.config import ConfigError, load_config
try:
    load_config(sys.argv[1])
except ConfigError as error:
    sys.exit(str(error))' "$CONFIG"
}

make_config() {
    if [ -e "$CONFIG" ] || [ -L "$CONFIG" ]; then return; fi
    mkdir -p "$(dirname "$CONFIG")"
    "$new/bin/scatd" init --config "$new/scatd.toml" >/dev/null
    sed -i "/^\[storage\]/,/^\[/ s|^# directory = .*|directory = \"$STATE\"|" "$new/scatd.toml"
    grep -qx "directory = \"$STATE\"" "$new/scatd.toml" || fail "storage.directory was not set."
    put "$new/scatd.toml" "$CONFIG"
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
        for unit in "$new"/units/*.service; do
            case ${unit##*/} in
            scatd.service | *@.service) ;;
            *) systemctl try-restart "${unit##*/}" || true ;;
            esac
        done
    elif $was_running; then
        switch_to "$old"
        systemctl restart scatd.service || true
        fail "the new version did not start, so the old one is back. See: journalctl -u scatd"
    else
        fail "scatd is installed, but does not start. See: scatd doctor; journalctl -u scatd"
    fi
}

case ${1-} in -h | --help) echo "$USAGE" && exit ;; -*) fail "$USAGE" ;; esac
[ $# -le 1 ] || fail "$USAGE"
extras=${1-$(cat "$PREFIX/current/extras" 2>/dev/null || true)}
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
make_config
make_keys
if ! reads_config "$new" && [ -n "$old" ]; then
    fail "the installation is as it was. Mend $CONFIG, and run this again."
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

echo "Installed $("$PREFIX/bin/scatd" --version)."
if [ -z "$old" ]; then
    echo "1. Describe your radar in $CONFIG, then: sudo systemctl restart scatd"
    echo "2. To read the data: sudo adduser ${SUDO_USER:-NAME} scatd, and log in again."
    echo "3. Check it all: scatd doctor"
fi
