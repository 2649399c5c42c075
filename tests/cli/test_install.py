"""Installed away from the checkout, with no compiler."""

import os
import re
import shutil
import sys

import pytest

from tests.support.programs import ROOT, read_png, run

PATIENCE = 280


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_the_demo_and_the_readmes_example(tmp_path, source):
    project, empty = tmp_path / "project", tmp_path / "empty"
    shutil.copytree(ROOT, project, ignore=shutil.ignore_patterns(".*", "__pycache__", "wlplanes-*"))
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, project, timeout=PATIENCE)
        (requirement,) = tmp_path.glob("*.whl")
    else:
        for words in (
            ["init"],
            ["add", "."],
            [
                "-c",
                "user.name=test",
                "-c",
                "user.email=test@example.invalid",
                "commit",
                "-m",
                "All",
            ],
        ):
            run("git", *words, cwd=project)
        requirement = f"git+{project.as_uri()}"

    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    env = os.environ | {
        "CC": "false",
        "CXX": "false",
        "PATH": f"{tmp_path / 'venv/bin'}:/usr/bin:/bin",
    }
    pip = sys.executable, "-m", "pip", "--python", tmp_path / "venv/bin/python"
    run(
        *pip,
        "install",
        "--no-cache-dir",
        "--no-compile",
        requirement,
        "pytest",
        env=env,
        timeout=PATIENCE,
    )
    shutil.rmtree(project)

    empty.mkdir()
    run("wlplanes", "demo", cwd=empty, env=env)
    assert abs(read_png(empty / "wlplanes-demo.png")[120, 560] - 191.0).max() <= 2
    run("wlplanes", "run", "--report=report.html", "--", "true", cwd=empty, env=env)
    (empty / "test_readme.py").write_text(
        re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    )
    assert "1 passed" in run("pytest", cwd=empty, env=env).stdout
