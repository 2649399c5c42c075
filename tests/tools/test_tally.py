"""The counts of commits that were shown and discarded, in the trace, the summary and the report."""

import re
import sys

import pytest

from tests.support.client import BLACK, BLUE, GREEN, RED, solid
from tests.support.programs import ROOT, read_trace, wlplanes
from tests.support.traces import PREAMBLE, record

BURST = """
from tests.support.pacing import *
window = Paced(client)
for red in range(3):
    window.presented(window.commit((red, 0, 0)))
buffers = [client.buffer(solid((0, green, 0))) for green in range(7)]
with client.in_one_write():
    feedbacks = [window.commit(buffer) for buffer in buffers]
window.presented(feedbacks[-1])
"""


def fates(server):
    of_commits = (r for r in server.events if r["event"] in ("shown", "discarded"))
    return [(record["event"], record["buffer"]) for record in of_commits]


def summary_of(script):
    client = sys.executable, "-c", PREAMBLE + script
    return wlplanes("run", "--check", "--", *client, cwd=ROOT).stderr.splitlines()[-1]


def test_the_summary_counts_them_and_a_discard_is_no_finding():
    commits = "4 commits shown, 6 discarded; shown as shm:XRGB8888"
    assert summary_of(BURST) == f"wlplanes: check: 0 errors, 0 warnings; {commits}"


def test_the_fixture_counts_them_for_each_surface(server, client):
    window = client.window(solid(BLACK))
    video, subsurface = window.child()
    subsurface.set_desync()
    window.surface.commit()
    with server.hold_output():
        for colour in RED, GREEN, BLUE:
            client.commit(video, solid(colour))
        client.roundtrip()
        server.step()
    counts = [(each.surface, each.shown, each.discarded) for each in server.commits]
    assert counts == [(window.surface.id, 1, 0), (video.id, 1, 2)]


def test_the_summary_tells_surfaces_apart():
    summary = summary_of(BURST + "client.window(solid(GREEN))")
    surfaces = r"\(4 and 6 on client 1's wl_surface@\d+, 1 and 0 on client 1's wl_surface@\d+\)"
    assert re.search(f"5 commits shown, 6 discarded {surfaces};", summary)


def test_a_commit_with_no_buffer_neither_counts_nor_discards_the_one_before(server, client):
    window = client.window()
    buffer = client.commit(window.surface, solid(RED))
    window.surface.commit()
    client.screen()
    assert fates(server) == [("shown", buffer.id)]


def test_a_covered_window_is_shown_only_when_it_is_uncovered(server, client):
    below = client.window(solid(RED))
    above = client.window(solid(BLACK))
    server.forget_events()
    lost = below.show(solid(GREEN))
    kept = below.show(solid(BLUE))
    assert fates(server) == [("discarded", lost.id)]
    above.toplevel.destroy()
    assert client.pixel() == BLUE
    assert fates(server) == [("discarded", lost.id), ("shown", kept.id)]


def test_a_synchronised_subsurface_keeps_the_serial_of_the_commit_with_the_buffer(server, client):
    window = client.window(solid(RED))
    child, _ = window.child()
    server.forget_events()
    lost = client.commit(child, solid(GREEN))
    kept = client.commit(child, solid(BLUE))
    child.commit()
    window.surface.commit()
    client.screen()
    assert fates(server) == [("discarded", lost.id), ("shown", kept.id)]
    serials = {record["buffer"]: record["commit"] for record in server.of("commit")}
    assert [record["commit"] for record in server.of("shown")] == [serials[kept.id]]


@pytest.fixture(scope="module")
def paced_report(tmp_path_factory):
    fifo = """
red, green = client.buffer(solid(RED)), client.buffer(solid(GREEN))
with client.in_one_write():
    window.commit(red, fifo=True, at=from_now(2))
    last = window.commit(green, fifo=True)
window.presented(last)
"""
    return record(tmp_path_factory.mktemp("paced"), BURST + fifo)


def test_the_report_counts_them_by_surface(page, paced_report):
    page.open(paced_report)
    surface = read_trace(paced_report.with_name("trace.jsonl"), "shown")[0]["surface"]
    assert "6 commits shown, 6 discarded" in page.text("#surfaces summary")
    assert f"1 wl_surface@{surface} XRGB8888 6 6" in page.text("#surfaces table")
    assert len(page.all("#timeline rect.discarded")) == 6


def test_the_report_says_why_each_commit_waited(page, paced_report):
    page.open(paced_report)
    for words in "its target time", "an earlier commit", "the fifo barrier":
        assert f"its commit waits for {words}" in page.text("#holders .legend")
    last_lane = page.all("#timeline button.lane")[-1]
    bars = last_lane.find_elements("css selector", "rect.wait")
    assert [bar.get_attribute("data-reason") for bar in bars] == ["earlier-commit", "barrier"]
    page.press("#timeline button.lane", -1)
    assert re.search("for an earlier commit.*for the fifo barrier", page.text("#step-3"))
    page.press("#timeline button.lane", -2)
    assert "waited for its target time" in page.text("#step-3")
    page.press("#timeline button.lane", 3)
    assert "it was discarded" in page.text("#step-8")
