# Sourced by run.sh: the Debian packages that each job needs, and the virtual environment.

RUNTIME=(libegl1 libegl-mesa0 libgles2 libgl1-mesa-dri libgbm1 libpixman-1-0
  libxkbcommon0 libxkbcommon-x11-0 xkb-data libxcb1)
COMPILER=(gcc libc6-dev pkg-config libwayland-dev)
GUEST=(qemu-system-x86 qemu-system-gui libgl1 xvfb xauth busybox-static cpio kmod xz-utils
  weston grim ffmpeg)
# pywlroots needs the xkbcommon module, which is compiled when it is installed.
TESTS=("${COMPILER[@]}" libxkbcommon-dev python3-dev git weston grim ffmpeg wl-clipboard
  gstreamer1.0-tools gstreamer1.0-plugins-base gstreamer1.0-plugins-bad
  xvfb xdotool x11-xkb-utils foot fonts-dejavu-core gtk-3-examples gtk-4-examples
  glmark2-es2-wayland mpv)
if grep -qs '^ID=ubuntu' /etc/os-release; then
  TESTS+=(chromium-browser chromium-chromedriver)
else
  TESTS+=(chromium chromium-driver)
fi

say() { echo "run.sh: $*" >&2; }

install_packages() {
  (($#)) || return 0
  if ! command -v apt-get >/dev/null; then
    say "this system has no apt. Make sure that it has what Debian calls: $*"
    return
  fi
  local package missing=() as_root=()
  for package; do
    [[ $(dpkg-query -W -f '${Status}\n' "$package" 2>/dev/null) == *"ok installed"* ]] ||
      missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  if ((EUID != 0)); then
    command -v sudo >/dev/null || { say "as root, run: apt-get install ${missing[*]}" && exit 1; }
    as_root=(sudo)
  fi
  say "installing ${missing[*]}"
  "${as_root[@]}" apt-get -qq update >&2 || say "apt-get update failed; trying the lists there are"
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get -qq -y --no-install-recommends install "${missing[@]}" >/dev/null
}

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
  say "making a virtual environment in .venv"
  "$python" -m venv --clear "$root/.venv"
}

# set_up EXTRAS PACKAGE…
set_up() (
  local extras=$1 wanted stamp
  shift
  exec 9<"$root/pyproject.toml" && flock 9 # Two jobs may start at once.
  install_packages "$@"
  # An environment that was moved, or only half made, is made again.
  [[ $(cat "$root/.venv/home" 2>/dev/null) == "$root" && -x $bin/python ]] || make_environment
  echo "$root" >"$root/.venv/home"
  wanted=$(cksum <"$root/pyproject.toml") stamp=$root/.venv/installed-$extras
  if [[ $(cat "$stamp" 2>/dev/null) != "$wanted" ]]; then
    say "installing wlplanes${extras:+[$extras]} and its Python dependencies"
    "$bin/pip" install --quiet --disable-pip-version-check -e "$root${extras:+[$extras]}" >&2
    echo "$wanted" >"$stamp"
  fi
  # A guest cannot write bytecode, and some environments forbid it: start-up would pay each time.
  "$bin/python" -m compileall -q "$root/compositor" >/dev/null || true
)
