"""Nothing imports a test module or a conftest. What tests share belongs in tests/support.

The files are searched as text, since some tests hold whole scripts in strings.
"""

import re

from tests.support.programs import ROOT

# An import statement, on one line or with its names in brackets.
IMPORT = re.compile(r"(?:from [\w.]+ )?\bimport (?:\([^)]*|[\w., ]+)")
FORBIDDEN = re.compile(r"\b(?:test_\w+|conftest)\b")


def test_no_test_module_or_conftest_is_imported():
    found = []
    for folder in "tests", "benchmarks", "scripts":
        for path in (ROOT / folder).rglob("*.py"):
            for statement in IMPORT.findall(path.read_text()):
                if FORBIDDEN.search(statement) and not statement.startswith("from compositor"):
                    found.append(f"{path.relative_to(ROOT)}: {statement}")
    assert found == []
