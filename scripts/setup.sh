# Sourced by run.sh: the Debian packages that each job needs, and the virtual environment.

bin=$root/.venv/bin

RUNTIME=(libegl1 libegl-mesa0 libgles2 libgl1-mesa-dri libgbm1 libpixman-1-0
  libxkbcommon0 libxkbcommon-x11-0 xkb-data libxcb1 gcc libc6-dev) # The last two build the virtual device.
HEADERS=(pkg-config libwayland-dev)
GUEST=(qemu-system-x86 qemu-system-gui libgl1 xvfb xauth busybox-static cpio kmod xz-utils
  weston grim ffmpeg)
# pywlroots needs the xkbcommon module, which is compiled when it is installed.
TESTS=("${HEADERS[@]}" libxkbcommon-dev python3-dev git weston grim ffmpeg wl-clipboard
  gdb strace wayland-protocols meson
  gstreamer1.0-tools gstreamer1.0-plugins-base gstreamer1.0-plugins-bad
  xvfb xdotool xclip x11-xkb-utils foot fonts-dejavu-core gtk-3-examples gtk-4-examples
  glmark2-es2-wayland mpv xwayland xterm swaybg wofi wtype wf-recorder sway qt6-wayland qtwayland5 featherpad)
if grep -qs '^ID=ubuntu' /etc/os-release; then
  TESTS+=(chromium-browser chromium-chromedriver)
else
  TESTS+=(chromium chromium-driver)
fi

say() { echo "run.sh: $*" >&2; }

missing_packages() {
  local package installed
  installed=$(dpkg-query -W -f '${Package} ${db:Status-Status}\n' "$@" 2>/dev/null || true)
  for package; do
    [[ $'\n'$installed == *$'\n'"$package installed"* ]] || echo "$package"
  done
}

install_packages() (
  (($#)) || return 0
  if ! command -v apt-get >/dev/null; then
    say "this system has no apt. Make sure that it has what Debian calls: $*"
    return
  fi
  [[ $(missing_packages "$@") ]] || return 0
  exec 8</var/lib/apt && flock 8 # Another checkout may be installing the same.
  mapfile -t missing < <(missing_packages "$@")
  ((${#missing[@]})) || return 0
  local apt=(apt-get -qq -o DPkg::Lock::Timeout=600)
  export DEBIAN_FRONTEND=noninteractive
  if ((EUID != 0)); then
    command -v sudo >/dev/null || { say "as root, run: apt-get install ${missing[*]}" && exit 1; }
    apt=(sudo --preserve-env=DEBIAN_FRONTEND "${apt[@]}")
  fi
  say "installing ${missing[*]}"
  "${apt[@]}" update >&2 || say "apt-get update failed; trying the lists there are"
  "${apt[@]}" -y --no-install-recommends install "${missing[@]}" >/dev/null
)

find_python() {
  local candidate
  for candidate in python3 python3.{14,13,12,11}; do
    if "$candidate" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
      echo "$candidate"
      return
    fi
  done
  return 1
}

make_environment() {
  local python
  find_python >/dev/null || install_packages python3
  python=$(find_python) || { say "wlplanes needs Python 3.11 or later" && exit 1; }
  "$python" -c 'import ensurepip' 2>/dev/null || install_packages "$python-venv"
  say "making a virtual environment in .venv${WLPLANES_SYSTEM:+ for $WLPLANES_SYSTEM}"
  "$python" -m venv --clear "$root/.venv"
}

# set_up EXTRAS PACKAGE…
set_up() (
  local extras=$1 wanted stamp
  shift
  install_packages "$@"
  mkdir -p "$root/.venv"
  exec 9<"$root/.venv" && flock 9 # Two jobs may start at once.
  # An environment that was moved, or only half made, is made again.
  [[ $(cat "$root/.venv/home" 2>/dev/null) == "$root" && -x $bin/python ]] || make_environment
  echo "$root" >"$root/.venv/home"
  wanted=$(cksum <"$root/pyproject.toml") stamp=$root/.venv/installed-$extras
  # More extras will do, and installing again would disturb a job that is running.
  if ! grep -qsxF "$wanted" "$stamp"*; then
    say "installing wlplanes${extras:+[$extras]} and its Python dependencies"
    "$bin/pip" install --quiet --disable-pip-version-check -e "$root${extras:+[$extras]}" >&2 || exit
    echo "$wanted" >"$stamp"
  fi
  # A guest cannot write bytecode, and some environments forbid it: start-up would pay each time.
  "$bin/python" -m compileall -q "$root/compositor" >/dev/null || true
)
