"""Builds the integration module and runs WLCS.

Exits 0 if the tests that fail are exactly the known ones, and each skip is for a protocol that
wlplanes does not offer. With gtest flags it passes on all of WLCS's output; without, only that of
the tests that went wrong.
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
from collections import Counter
from fnmatch import fnmatchcase
from pathlib import Path

HERE = Path(__file__).parent


def pkg_config(*words):
    return subprocess.check_output(["pkg-config", *words], text=True).split()


def known_failures(version):
    """The patterns that hold for this WLCS. known-failures.toml describes the entries."""
    return [
        pattern
        for file in HERE.glob("known-failures*.toml")
        for pattern, entry in tomllib.loads(file.read_text()).items()
        if isinstance(entry, str)
        or any(f"{version}.".startswith(f"{held}.") for held in entry.get("versions", [version]))
    ]


def run_wlcs(flags):
    with tempfile.TemporaryDirectory() as scratch:
        module = Path(scratch, "integration.so")
        options = "-std=c2x", "-shared", "-fPIC", "-Wall"
        libraries = pkg_config("--cflags", "--libs", "wayland-client")
        subprocess.run(
            ["cc", HERE / "integration.c", "-o", module, *options, *libraries], check=True
        )
        env = os.environ | {
            "XDG_RUNTIME_DIR": scratch,
            "WLPLANES": str(Path(sys.executable).with_name("wlplanes")),
        }
        with subprocess.Popen(
            [*pkg_config("--variable=test_runner", "wlcs"), module, *flags],
            env=env,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        ) as wlcs:
            lines = []
            for line in wlcs.stdout:
                lines.append(line)
                if flags:
                    print(line, end="", flush=True)
    return "".join(lines), wlcs.returncode


def lacking(text, offered):
    """What a skipped test asked for that is not offered, if anything."""
    for name, version in re.findall(r"Missing extension: (\w+)\W*(\d*)", text):
        if name not in offered:
            return name
        if offered[name] < int(version or 1):
            return f"{name} {version}"
    return None


def judge(output, known):
    """Gives the count of each outcome, the count of each reason to skip, and what went wrong."""
    offered = {name: int(n) for name, n in re.findall(r"wlplanes offers (\w+) (\d+)", output)}
    counts, skips, problems = Counter(), Counter(), []
    for text in re.split(r"\[ RUN      \] ", output)[1:]:
        name, verdict = text.split()[0], re.search(r"\[ +(OK|FAILED|SKIP)\w* +\].*", text)
        outcome, text = (verdict[1], text[: verdict.end()]) if verdict else ("CRASHED", text)
        is_known = any(fnmatchcase(name, pattern) for pattern in known)
        counts[outcome] += 1
        if outcome == "SKIP":
            # WLCS tests its own way of skipping.
            reason = "WLCS's own tests" if name.startswith("SelfTest.") else lacking(text, offered)
            skips[reason] += 1
            if not reason:
                problems.append(f"skipped, but not for a protocol that we lack: {text}")
        elif outcome == "OK":
            if is_known:
                problems.append(f"no longer a known failure: {name}")
        elif outcome == "FAILED" and is_known:
            counts["known"] += 1
        else:
            problems.append(f"{outcome.lower()}: {text}")
    return counts, skips, problems


def main(flags):
    (version,) = pkg_config("--modversion", "wlcs")
    output, status = run_wlcs(flags)
    counts, skips, problems = judge(output, known_failures(version))
    if "Traceback" in output:
        problems.append(f"the compositor logged a {output[output.index('Traceback') :][:3000]}")
    finished = re.search(r"\[=+\] \d+ tests? from .* (run|ran)\.", output)
    if (status and not (finished and counts["FAILED"])) or not (finished or flags):
        problems.append(f"wlcs exited with {status}, after: {output[-1000:]}")
    for problem in problems:
        print(problem, end="\n\n")
    if skips:
        print("Skipped for:", ", ".join(f"{why} ({count})" for why, count in skips.most_common()))
    print(
        f"WLCS {version}: {counts['OK']} passed, {counts['SKIP']} skipped, "
        f"{counts['known']} known failures, {len(problems)} other problems"
    )
    return bool(problems)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
