"""What the `wlplanes` fixture and `--wlplanes-display` do. `pytest_wlplanes` declares them."""

import os
import re
import shutil
import warnings
import zlib
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from compositor.base.text import printable
from compositor.tools.session.failure import save_failure
from compositor.tools.session.process import StartError
from compositor.tools.session.session import Session, parts_of
from compositor.tools.session.shared import SharedSession, begin_test

if TYPE_CHECKING:
    from pytest import Config, FixtureRequest, Item  # noqa: PT013  (pytest 6 lacks the first.)

_LONGEST_FOLDER_NAME = 200  # In bytes, without the checksum. A file system allows 255.
_PLAIN_TEST_ID = re.compile(r"[\w./:-]+(\[[\w.-]+\])?")  # Such as "ui/test_a.py::test_b[2-red]".


class Sessions:
    """The sessions of one pytest process. Each method named `pytest_…` is a hook of pytest's."""

    def __init__(self, config: "Config") -> None:
        self._config = config
        self._display: SharedSession | None = None
        self._private: Session | None = None  # That of the test which is running, if it has one.
        self._has_saved = False  # Whether the running test has failed, and left its files.
        self._fails_on_findings = False
        # How many of the display's problems and findings the running test has been told of.
        self._problems_told = 0
        self._findings_told = 0

    def start_display(self, options: Sequence[str]) -> None:
        """Starts the session that all tests share, and points this process at it."""
        if self._display:
            return
        try:
            self._display = SharedSession(options)
        except (StartError, ValueError) as error:
            raise pytest.UsageError(f"--wlplanes-display cannot start: {error}") from None
        self._fails_on_findings = "--check" in options
        environment = pytest.MonkeyPatch()
        for name in os.environ.keys() - self._display.env.keys():
            environment.delenv(name)
        for name, value in self._display.env.items():
            environment.setenv(name, value)
        self._config.add_cleanup(environment.undo)
        self._config.add_cleanup(parts_of(self._display).compositor.outlive_us)

    @contextmanager
    def for_test(self, request: "FixtureRequest") -> Iterator[Session]:
        """The display, unless there is none or the test's marker asks for something else."""
        marker = request.node.get_closest_marker("wlplanes")
        options = marker.args if marker else ()
        keywords = marker.kwargs if marker else {}
        if self._display and not (options or keywords):
            session: Session = self._display
        else:
            # The marker may name another folder.
            keywords = {"diff_directory": self._empty_folder_for(request.node), **keywords}
            session = self._private = Session(*options, **keywords)
        parts = parts_of(session)
        parts.goldens.updating = self._config.getoption("wlplanes_update")
        # pytest sees what another process prints only when it captures by fd.
        parts.programs.keeps_output = self._config.getoption("capture", "no") != "fd"
        try:
            with session:
                yield session
        finally:
            self._private = None

    @pytest.hookimpl(hookwrapper=True, trylast=True)
    def pytest_runtest_setup(self, item: "Item") -> Generator[None, Any, None]:
        """As a wrapper, this comes before any conftest.py's hook, which may fail the test."""
        self._has_saved = False
        if self._display:
            begin_test(parts_of(self._display), self._empty_folder_for(item))
            self._problems_told = 0
            self._findings_told = 0
        yield

    @pytest.hookimpl(trylast=True)
    def pytest_runtest_call(self) -> None:
        __tracebackhide__ = True
        self._tell_of_findings()

    @pytest.hookimpl(trylast=True)
    def pytest_runtest_teardown(self) -> None:
        __tracebackhide__ = True
        self._tell_of_findings()

    @pytest.hookimpl(hookwrapper=True)
    def pytest_runtest_makereport(self) -> Generator[None, Any, None]:
        """Saves what a failed test's session has seen, before its fixtures close any window."""
        outcome = yield
        report = outcome.get_result()
        session = self._private or self._display
        # By its teardown the windows have gone, so the files of an earlier failure say more.
        would_overwrite = report.when == "teardown" and self._has_saved
        if report.failed and session and not would_overwrite:
            self._has_saved = True
            note = save_failure(session, report.capstdout + report.capstderr)
            report.sections.append(("wlplanes", note))

    def _tell_of_findings(self) -> None:
        """A suite that knows nothing of wlplanes asserts nothing of it, so this does."""
        __tracebackhide__ = True
        if not (self._display and self._fails_on_findings):
            return
        with parts_of(self._display).compositor.synced_history() as history:
            findings = history.findings[self._findings_told :]
            problems = history.problems[self._problems_told :]
        self._findings_told += len(findings)
        self._problems_told += len(problems)
        for finding in findings:
            if finding.severity == "warning":
                text = printable(f"wlplanes: {finding.code}: {finding.message}")
                warnings.warn(text, pytest.PytestWarning, stacklevel=1)
        if problems:
            pytest.fail("\n".join(["wlplanes --check has found:", *problems]), pytrace=False)

    def _empty_folder_for(self, test: "Item") -> Path:
        """The folder for what this test leaves if it fails. It does not exist yet."""
        folder = self._config.rootpath / "wlplanes-diffs" / _folder_name(test.nodeid)
        shutil.rmtree(folder, ignore_errors=True)  # What an earlier run left would mislead.
        return folder


def _folder_name(test_id: str) -> str:
    """A checksum tells apart the tests that would share a name, such as `it[+]` and `it[*]`."""
    name = re.sub(r"[^\w.-]+", "_", test_id)
    ending = name.encode()[-_LONGEST_FOLDER_NAME:].decode(errors="ignore")
    if ending == name and _PLAIN_TEST_ID.fullmatch(test_id):
        return name
    checksum = zlib.crc32(test_id.encode(errors="replace"))
    return f"{ending}-{checksum:08x}"
