"""A trace that has been damaged gives a line and a cause, or a page, and never a traceback."""

import argparse

import pytest

from compositor.base.errors import SetupError
from compositor.cli import report
from tests.support.programs import read_trace, wlplanes
from tests.support.traces import record, write_trace


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    script = """
    window = client.window(client.buffer(reference.yuv_case("NV12", 8, 8)[0], "wl_drm"))
    window.show(solid(RED, 4, 4))
    window.show(solid(BLUE, 4, 4), damage=None)
    """
    folder = tmp_path_factory.mktemp("trace")
    record(folder, script, "--check", status=1)
    return read_trace(folder / "trace.jsonl")


def changed(records, index, change):
    return [*records[:index], records[index] | change, *records[index + 1 :]]


@pytest.mark.parametrize(
    ("event", "change", "cause"),
    [
        ("import", {"width": None}, "its width is null, and should be a whole number above 0"),
        ("create", {"planes": [{"offset": 0}]}, "it has no planes[0].stride"),
        ("create", {"planes": []}, "NV12 has 2 planes"),
        ("draw", {"colour": {"matrix": "bt1"}}, "should be one of bt2020, bt601, bt709"),
        ("frame", {"time": float("nan")}, "its time is NaN, and should be a number"),
        ("sample", {"result": "AAAA"}, "its result is not a PNG in base64"),
        ("still", {"size": [9, 8]}, "its rgba holds 256 bytes, and should hold 288"),
    ],
)
def test_a_wrong_field_is_named_with_its_line(records, tmp_path, event, change, cause):
    index = [record["event"] for record in records].index(event)
    trace = write_trace(tmp_path / "t", changed(records, index, change))
    message = wlplanes("report", trace, status=1).stderr
    assert f"line {index + 1}: this '{event}' event is damaged: " in message
    assert cause in message


def test_a_line_of_brackets(records, tmp_path):
    trace = write_trace(tmp_path / "t", records[:3])
    trace.write_text(trace.read_text() + "[" * 100_000 + "\n")
    assert "line 4: this is not an event" in wlplanes("report", trace, status=1).stderr


def test_no_field_of_any_event_can_bring_a_traceback(records, tmp_path):
    first_of_each = {record["event"]: index for index, record in reversed([*enumerate(records)])}
    arguments = argparse.Namespace(trace=tmp_path / "t", output=tmp_path / "t.html")
    refused = 0
    for index in first_of_each.values():
        for key in records[index]:
            for value in None, -1, "x", [[]]:
                write_trace(arguments.trace, changed(records, index, {key: value}))
                try:
                    report.main(arguments)
                except SetupError:
                    refused += 1
    assert refused > 200
