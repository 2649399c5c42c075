#!/usr/bin/env bash
# Runs a command on this checkout in another Debian system, and becomes that command.
#   on.sh trixie|testing -- COMMAND…
# It starts itself twice more: as root in a mount namespace of its own, to make and enter the
# system, and then inside as the caller, to set the checkout up there.
set -euo pipefail

script=$(realpath "$0")
root=$(dirname "$(dirname "$script")")
source "$root/scripts/setup.sh"

# The archive that this machine's apt takes Debian from.
archive() {
  apt-get indextargets --format '$(REPO_URI)' 'Created-By: Packages' 'Label: Debian' | sed -n 1p
}

make_system() {
  local from
  install_packages debootstrap debian-archive-keyring
  [[ $(archive) ]] || apt-get -qq update >&2 || true
  from=$(archive)
  [[ $from ]] || { say "this needs a machine whose apt uses a Debian archive" && exit 125; }
  say "making a Debian $suite system in $system"
  rm -rf --one-file-system "$system.partial"
  if ! debootstrap --variant=minbase --include=ca-certificates,sudo "$suite" "$system.partial" \
    "$from" >"$system.log" 2>&1; then
    tail "$system.log" >&2
    exit 125
  fi
  # The same archive needs the same proxies and allowances.
  apt-config dump --no-empty | grep -E '^Acquire::(http|Check-|Retries)' \
    >"$system.partial/etc/apt/apt.conf.d/50host" || true
  # No package may start a service, and a system that can be made again need not wait for the disk.
  printf '#!/bin/sh\nexit 101\n' | install /dev/stdin "$system.partial/usr/sbin/policy-rc.d"
  echo force-unsafe-io >"$system.partial/etc/dpkg/dpkg.cfg.d/unsafe-io"
  rm -f "$system.partial"/var/cache/apt/archives/*.deb
  mv "$system.partial" "$system"
}

# The caller keeps their own user, so that what they write is theirs, and may install packages.
add_caller() {
  grep -q "^[^:]*:[^:]*:$uid:" "$system/etc/passwd" && return
  chroot "$system" groupadd --non-unique --gid "$gid" "caller$uid"
  chroot "$system" useradd --uid "$uid" --gid "$gid" --create-home "caller$uid"
  echo "Defaults !fqdn
caller$uid ALL=(root) NOPASSWD:SETENV: /usr/bin/apt-get" >"$system/etc/sudoers.d/caller$uid"
}

# copy_in FILE [AS]. Not a mount, because a package may want to replace the file.
copy_in() {
  local target=$system${2:-$1}
  [[ -f $1 ]] && ! cmp -s "$1" "$target" || return 0
  mkdir -p "$(dirname "$target")"
  cp --preserve=mode,ownership "$1" "$target.new" && mv "$target.new" "$target"
}

# mount_in DIRECTORY [AS]
mount_in() {
  local target=$system${2:-$1}
  [[ -d $1 && ! $1 -ef $target ]] || return 0
  mkdir -p "$target" && mount --rbind "$1" "$target"
}

# Name resolution, certificates, pip's settings, and the files and folders that those name.
share_network_settings() {
  local path settings=(/etc/pip.conf /etc/xdg/pip/pip.conf "${PIP_CONFIG_FILE:-}")
  local own=${XDG_CONFIG_HOME:-$caller_home/.config}/pip/pip.conf
  copy_in "$own" "$home/.config/pip/pip.conf"
  for path in /etc/{resolv.conf,hosts,ssl/certs/ca-certificates.crt} "${settings[@]}" \
    /usr/local/share/ca-certificates/*; do
    copy_in "$path"
  done
  while read -r path; do
    copy_in "$path"
    [[ $path == /usr* || $path == /etc* ]] || mount_in "${path%/simple}"
  done < <({
    cat "${settings[@]}" "$own" 2>/dev/null || true
    env | grep -E '^(PIP_|SSL_CERT_FILE=|REQUESTS_CA_BUNDLE=)'
  } | grep -oP '(^|[=\s]|file://)\K/[^/\s]\S*' | sort -u)
}

enter() {
  local directory
  exec 7>"$system.lock" && flock 7
  [[ -d $system ]] || make_system </dev/null
  add_caller
  home=$(awk -F: -v uid="$uid" '$3 == uid {print $6; exit}' "$system/etc/passwd")
  mount --bind "$system" "$system"
  share_network_settings
  exec 7>&-
  for directory in /proc /sys /dev /tmp "${TMPDIR:-}" "${XDG_RUNTIME_DIR:-}" \
    "$(git -C "$root" rev-parse --path-format=absolute --git-common-dir 2>/dev/null)" "$root"; do
    mount_in "$directory"
  done
  # The system's own folders stay its own.
  directory=$(pwd -P)
  [[ $directory =~ ^/((usr|etc|var)(/.*)?)?$ ]] || mount_in "$directory"
  mount_in "$root/.cache/venv-$suite" "$root/.venv"
  # After a plain chroot the kernel refuses the namespaces that browsers and GTK sandbox with.
  cd "$system" && mount --no-mtab --move . /
  local as_caller=()
  ((uid == 0)) || as_caller=(--userspec="$uid:$gid" --groups="$groups")
  exec chroot "${as_caller[@]}" . env -C "$directory" \
    -u VIRTUAL_ENV -u PYTHONHOME -u XDG_CACHE_HOME -u XDG_CONFIG_HOME -u XDG_DATA_DIRS -u LC_ALL \
    HOME="$home" LANG=C.UTF-8 PATH=/usr/local/bin:/usr/bin:/usr/sbin WLPLANES_SYSTEM="$suite" \
    "$script" "$suite" -- "$@"
}

if [[ ${1:-} == --enter ]]; then
  suite=$2 system=$3 caller_home=$4 uid=$5 gid=$6 groups=$7 PATH=$PATH:/usr/sbin:/sbin
  shift 7
  enter "$@"
fi

if ! [[ $# -ge 3 && $1 =~ ^(trixie|testing)$ && $2 == -- ]]; then
  echo "usage: ./run.sh on trixie|testing -- COMMAND…" >&2
  exit 2
fi
suite=$1
shift 2

if [[ ${WLPLANES_SYSTEM:-} == "$suite" ]]; then
  set_up dev "${RUNTIME[@]}" </dev/null
  PATH=$bin:$PATH exec "$@"
elif [[ ${WLPLANES_SYSTEM:-} ]]; then
  say "this is already Debian $WLPLANES_SYSTEM: start $suite from outside it"
  exit 2
fi

as_root=()
if ((EUID != 0)); then
  command -v sudo >/dev/null || { say "entering another system needs root, or sudo" && exit 125; }
  as_root=(sudo --preserve-env)
fi
systems=${XDG_CACHE_HOME:-$HOME/.cache}/wlplanes
mkdir -p "$systems" "$root/.venv" "$root/.cache/venv-$suite"
exec "${as_root[@]}" unshare --mount --propagation private "$script" --enter \
  "$suite" "$(realpath "$systems")/$suite" "$HOME" "$EUID" "$(id -g)" "$(id -G | tr ' ' ,)" "$@"
