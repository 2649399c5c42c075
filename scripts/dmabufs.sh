# Sourced by run.sh: strangers' programs on the virtual device, and the guests' tests there too.
#   ./run.sh on trixie|testing -- ./run.sh dmabufs [PYTEST ARGS]

if ! [[ ${WLPLANES_SYSTEM:-} ]]; then
  say "Debian 12's programs are too old for this: ./run.sh on trixie -- ./run.sh dmabufs"
  exit 2
fi
set_up dev "${RUNTIME[@]}" git weston ffmpeg mpv gtk-4-examples fonts-dejavu-core \
  gstreamer1.0-tools gstreamer1.0-plugins-base gstreamer1.0-plugins-bad
cd "$root"
"$bin/pytest" --numprocesses=2 tests/device tests/dmabufs "$@"
exec "$bin/wlplanes" device -- "$bin/pytest" --numprocesses=2 -m "not kernel" \
  tests/egl tests/guest/test_{any,sync,2d}.py "$@"
