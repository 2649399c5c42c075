"""Runs a scripted client under `wlplanes run`, and keeps its trace and report."""

import json
import sys
from textwrap import dedent

from tests.support.programs import ROOT, wlplanes

PREAMBLE = """
import os
import numpy as np
from tests.support import reference
from tests.support.client import *
client = Client(os.environ)
"""


def record(folder, script, *options, status=0):
    """Leaves `trace.jsonl` and `report.html` in the folder, and returns the report's path."""
    outputs = f"--trace={folder / 'trace.jsonl'}", f"--report={folder / 'report.html'}"
    client = sys.executable, "-c", PREAMBLE + dedent(script)
    wlplanes("run", *outputs, *options, "--", *client, cwd=ROOT, status=status)
    return folder / "report.html"


def report_of(trace, folder):
    wlplanes("report", trace, "-o", folder / "made.html")
    return folder / "made.html"


def write_trace(path, records):
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    return path
