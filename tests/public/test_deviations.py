"""The documented deviations of drivers are those that the guests expect."""

import tomllib

from tests.public.test_docs import rows
from tests.support.programs import ROOT


def test_the_table_is_the_file():
    deviations = tomllib.loads((ROOT / "tests/egl/deviations.toml").read_text())["deviation"]
    assert rows("development", "## Driver deviations") == [
        [", ".join(d["drivers"]), ", ".join(d.get("mesa", ["both"])), d["what"]] for d in deviations
    ]
