"""Builds the integration module and runs WLCS, passing on gtest's flags and output.

Exits 0 if the tests that fail are exactly the known ones, and each skip is for a protocol that
wlplanes does not offer.
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

HERE = Path(__file__).parent
NOT_OFFERED = (
    "Missing extension: .*(wl_shell|zxdg_shell_v6|layer_shell|foreign_toplevel|virtual_pointer"
    "|primary_selection|relative_pointer|pointer_constraints|text_input)"
)


def pkg_config(*words):
    return subprocess.check_output(["pkg-config", *words], text=True).split()


def main():
    known = tomllib.loads((HERE / "known-failures.toml").read_text())
    with tempfile.TemporaryDirectory() as scratch:
        module = Path(scratch, "integration.so")
        flags = (
            "-std=c2x",
            "-shared",
            "-fPIC",
            "-Wall",
            *pkg_config("--cflags", "--libs", "wayland-client"),
        )
        subprocess.run(["cc", HERE / "integration.c", "-o", module, *flags], check=True)
        env = os.environ | {
            "XDG_RUNTIME_DIR": scratch,
            "WLPLANES": str(Path(sys.executable).with_name("wlplanes")),
        }
        command = [*pkg_config("--variable=test_runner", "wlcs"), module, *sys.argv[1:]]
        with subprocess.Popen(
            command,
            env=env,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        ) as wlcs:
            output = "".join(print(line, end="", flush=True) or line for line in wlcs.stdout)

    problems, expected = [], 0
    for run in re.split(r"\[ RUN      \] ", output)[1:]:
        name, verdict = run.split()[0], re.search(r"\[ +(OK|FAILED|SKIP\w*) +\]", run)
        outcome = verdict[1] if verdict else "FAILED"
        expected += name in known and outcome == "FAILED"
        if (outcome == "FAILED") != (name in known):
            problems.append(
                f"{name}: {'failed' if outcome == 'FAILED' else 'is no longer a known failure'}"
            )
        elif (
            outcome.startswith("SKIP")
            and not name.startswith("SelfTest.")
            and not re.search(NOT_OFFERED, run[: verdict.start()])
        ):
            problems.append(f"{name}: skipped, but not for a protocol that we lack")
    if "Traceback" in output:
        problems.append("the compositor logged a traceback")
    if wlcs.returncode and not (expected and "tests from" in output.rpartition("[==========]")[2]):
        problems.append(f"wlcs exited with {wlcs.returncode}")
    print(*problems, f"{expected} known failures, {len(problems)} other problems", sep="\n")
    return bool(problems)


if __name__ == "__main__":
    sys.exit(main())
