# Sourced by run.sh: audits strangers' programs, and compares the verdicts with the expected ones.
#   ./run.sh on trixie -- ./run.sh corpus [PYTEST ARGS]       by hand: all of them
#   ./run.sh on trixie -- ./run.sh corpus ci [PYTEST ARGS]    the few that CI audits

if ! grep -qs '^VERSION_CODENAME=trixie' /etc/os-release; then
  say "the corpus is Debian 13's: ./run.sh on trixie -- ./run.sh corpus"
  exit 2
fi
set_up dev "${RUNTIME[@]}" ffmpeg fonts-dejavu-core
cd "$root"
mapfile -t packages < <("$bin/python" -m tests.corpus.programs "${1:-}" | sort -u)
install_packages "${packages[@]}"
if [[ ${1:-} == ci ]]; then
  set -- -m ci "${@:2}"
fi
exec "$bin/pytest" --numprocesses=2 tests/corpus "$@"
