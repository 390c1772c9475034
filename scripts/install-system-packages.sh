#!/bin/sh
# Installs SWI-Prolog and Graphviz where they are missing, or says how to.
set -eu

missing=""
command -v swipl >/dev/null 2>&1 || missing="$missing swi-prolog-nox"
command -v dot >/dev/null 2>&1 || missing="$missing graphviz"
[ -n "$missing" ] || exit 0

give_up() {
    cat >&2 <<ADVICE
Typed graphs need SWI-Prolog (swipl) and Graphviz (dot) on the PATH, and $1.
  Debian, Ubuntu  sudo apt-get install swi-prolog-nox graphviz
  Fedora          sudo dnf install pl graphviz
  macOS           brew install swi-prolog graphviz
  Windows         winget install SWI-Prolog.SWI-Prolog Graphviz.Graphviz, then add both bin folders to the PATH
ADVICE
    exit 1
}

command -v apt-get >/dev/null 2>&1 || give_up "this system has no apt-get to install them with"
as_root=""
if [ "$(id -u)" -ne 0 ]; then
    command -v sudo >/dev/null 2>&1 || give_up "installing them needs root or sudo"
    as_root="sudo"
fi

echo "Installing$missing"
apt="$as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=120"
$apt update || echo "apt-get update failed; trying with the package lists at hand" >&2
# shellcheck disable=SC2086  # $missing is a list of words
$apt install -y --no-install-recommends $missing >/dev/null || give_up "apt-get could not install them"
