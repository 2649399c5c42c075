#!/usr/bin/env bash
# Sets up whatever is missing, then runs the demo or one of these:
#   ./run.sh test [PYTEST ARGS]              the tests
#   ./run.sh lint                            ruff, mypy and import-linter
#   ./run.sh wlcs [GTEST FLAGS]              the Wayland conformance suite
#   ./run.sh vm --gpu virgl|2d -- COMMAND…   a command in a guest that has a DRM device
#   ./run.sh bench [OPTIONS]                 wlplanes against Weston
#   ./run.sh floods [OPTIONS]                one client's frames while another floods
#   ./run.sh judges [ARGS]                   the same clients on other compositors
#   ./run.sh corpus [ARGS]                   audit on strangers' programs
#   ./run.sh dmabufs [PYTEST ARGS]           strangers' programs on the virtual device
#   ./run.sh drivers [ARGS]                  wlplanes on other Mesa drivers
#   ./run.sh on trixie|testing -- COMMAND…   a command on Debian 13 or testing
set -euo pipefail

root=$(dirname "$(realpath "$0")")
source "$root/scripts/setup.sh"

command=${1:-demo}
shift || true
case $command in
demo)
  set_up "" "${RUNTIME[@]}"
  exec "$bin/wlplanes" demo "$@"
  ;;
test)
  set_up dev "${RUNTIME[@]}" "${TESTS[@]}"
  command -v ffplay >/dev/null || install_packages ffplay # After Debian 13 it is not in ffmpeg.
  set_up dev,wlroots || true # pytest says so if it has to do without.
  cd "$root"
  # Many tests mostly wait, so there is one worker more than there are cores.
  exec "$bin/pytest" --numprocesses=$(($(nproc) + 1)) --maxprocesses=4 "$@"
  ;;
lint)
  set_up dev
  cd "$root"
  "$bin/ruff" check .
  "$bin/ruff" format --check .
  "$bin/mypy"
  exec "$bin/lint-imports"
  ;;
wlcs)
  set_up "" "${RUNTIME[@]}" "${HEADERS[@]}" wlcs
  exec "$bin/python" "$root/tests/wlcs/run.py" "$@"
  ;;
vm)
  set_up dev "${RUNTIME[@]}" "${GUEST[@]}"
  exec "$root/scripts/vm.sh" "$@"
  ;;
bench)
  set_up dev "${RUNTIME[@]}" "${HEADERS[@]}" weston wayland-protocols grim ffmpeg xvfb
  cd "$root"
  exec "$bin/python" -m benchmarks "$@"
  ;;
floods)
  set_up dev "${RUNTIME[@]}"
  cd "$root"
  exec "$bin/python" -m benchmarks.floods "$@"
  ;;
judges | drivers | corpus | dmabufs)
  source "$root/scripts/$command.sh"
  ;;
on)
  exec "$root/scripts/on.sh" "$@"
  ;;
*)
  sed -n '2,/^set /s/^# //p' "$0" >&2
  [[ $command == -h || $command == --help ]] || exit 2
  ;;
esac
