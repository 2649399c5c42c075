"""Reads programs.toml. Run as a module, it prints the packages of all, or with `ci` of CI's."""

import sys
import tomllib
from pathlib import Path

PROGRAMS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())

if __name__ == "__main__":
    only_ci = sys.argv[1:] == ["ci"]
    for program in PROGRAMS.values():
        if program.get("ci") or not only_ci:
            print(*program["packages"], sep="\n")
