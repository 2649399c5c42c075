# Sourced by run.sh: runs wlplanes on Mesa's drivers for real GPUs, with no GPU under them.
#   ./run.sh on trixie -- ./run.sh drivers [PYTEST ARGS]

if ! grep -qs '^VERSION_CODENAME=trixie' /etc/os-release; then
  say "drm-shim is Debian 13's: ./run.sh on trixie -- ./run.sh drivers"
  exit 2
fi
set_up dev "${RUNTIME[@]}" mesa-drm-shim mesa-vulkan-drivers weston \
  vulkan-tools mpv
cd "$root"
exec "$bin/pytest" tests/drivers "$@"
