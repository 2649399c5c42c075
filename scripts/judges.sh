# Sourced by run.sh: sends the faulty clients of --check, and their twins, to other compositors.
#   ./run.sh on trixie -- ./run.sh judges [PYTEST ARGS]
#   ./run.sh on trixie -- ./run.sh judges fuzz [OPTIONS]    by hand: looks for rules that we lack

if ! grep -qs '^VERSION_CODENAME=trixie' /etc/os-release; then
  say "the judges are Debian 13's: ./run.sh on trixie -- ./run.sh judges"
  exit 2
fi
set_up dev "${RUNTIME[@]}" weston sway mutter kwin-wayland kwin-style-breeze dbus-daemon ffmpeg
cd "$root"
if [[ ${1:-} == fuzz ]]; then
  exec "$bin/python" -m tests.judges.fuzz "${@:2}"
fi
exec "$bin/wlplanes" device -- "$bin/pytest" tests/judges "$@"
