"""The report's steps, timeline and findings, in headless Chromium."""

import re

import pytest
from selenium.webdriver import Keys

from compositor.tools.report.report import Report
from tests.support.docs import PAGES
from tests.support.programs import ROOT, read_trace
from tests.support.traces import record, report_of, write_trace

TITLE = "</script><img src=x onerror=\"document.title='owned'\"><!--"
DATA = ROOT / "tests/data"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    script = f"""
    window = client.window(title={TITLE!r})
    frame, _ = reference.yuv_case("NV12", 120, 80)
    window.show(client.buffer(frame, "wl_drm", padding=8, offset=256))
    window.show(solid(RED))
    window.show(solid(BLUE), damage=None)
    """
    return record(tmp_path_factory.mktemp("report"), script, "--check", status=1)


@pytest.fixture(scope="module")
def trace(report):
    return report.with_name("trace.jsonl")


@pytest.fixture(scope="module")
def many_errors(tmp_path_factory):
    """Forty undeclared changes. Each is in a new buffer, and those have few ids between them."""
    script = """
    window = client.window(solid(BLACK))
    for red in range(1, 41):
        window.show(solid((red, 0, 0)), damage=(0, 0, 1, 1)).destroy()
        client.roundtrip()
    """
    return record(tmp_path_factory.mktemp("errors"), script, "--check", "--refresh=0", status=1)


def test_a_report_from_the_trace_is_the_same_page(report, trace, tmp_path):
    assert report_of(trace, tmp_path).read_text() == report.read_text()


def test_its_steps_are_the_lessons(page, report):
    page.open(report)
    steps = re.findall(r"^## (\d\. .*)", PAGES["buffer-flow"], re.MULTILINE)
    assert page.texts("#buffer h3") == [*steps, "What if"]


def test_each_step_tells_what_happened_to_the_buffer(page, report, trace):
    page.open(report)
    assert "120×80 NV12 by wl_drm" in page.text("#buffer h2")
    assert "added the global wl_drm. This buffer came that way" in page.text("#step-1")
    assert "0 0 256 128 120 8 80" in page.text("#step-2")
    assert re.search("attached it.*its commit to .*, damaging 120x80", page.text("#step-3"))
    assert "EGL_TEXTURE_FORMAT) = EGL_TEXTURE_Y_UV_WL" in page.text("#step-4")
    assert "[EGL_WAYLAND_PLANE_WL 1]" in page.text("#step-5")
    assert "120x80 at (0, 0) was uploaded" in page.text("#step-6")
    assert (ROOT / "shaders/y_uv.glsl").read_text().strip() in page.text("#step-7")
    assert "R 1.1644 0.0000 1.5960 -222.9216" in page.text("#step-7")
    assert "this is a guess" in page.text("#step-7")
    frame = read_trace(trace, "draw")[0]["frame"]
    ending = f"drawn in frame {frame}.*the frame callback told.*it was released"
    assert re.search(ending, page.text("#step-8"), re.DOTALL)


def test_with_no_bind_it_says_so(page, tmp_path):
    page.open(record(tmp_path, "client.window(solid(RED))", "--egl-wayland=off"))
    assert "no bind" in page.text("#step-1")
    assert "nobody to ask" in page.text("#step-4")


def test_a_buffer_that_never_came_far_says_where_it_stopped(page, tmp_path):
    script = """
    client.buffer(solid(RED))
    client.window(client.buffer(solid(RED), "wl_drm"))
    """
    page.open(record(tmp_path, script, "--fail-imports"))
    page.press("button.lane", 0)
    assert "never committed" in page.text("#step-3")
    page.press("button.lane", 1)
    assert "The import failed" in page.text("#step-5")
    assert "import failed" in page.text("#problems")


def test_each_picture_says_when_it_was_taken(page, tmp_path):
    script = """
    window = client.window()
    buffer = client.buffer(solid(BLACK))
    for red in range(1, 6):
        client.write(buffer, solid((red, 0, 0)))
        window.show(buffer)
    """
    page.open(record(tmp_path, script))
    first, latest = page.texts("#moments button")
    assert re.fullmatch(r"Commit 1, at [\d.]+ ms", first)
    assert re.fullmatch(r"Commit 5, at [\d.]+ ms", latest)
    assert f"At {latest.removeprefix('Commit 5, at ')} the compositor" in page.text("#step-3")
    assert page.canvas("#result canvas")[0, 0, 0] == 5
    page.press("#moments button", 0)
    assert page.canvas("#result canvas")[0, 0, 0] == 1


def test_a_clients_text_stays_text_and_nothing_is_fetched(page, report):
    page.open(report)
    assert TITLE in page.text("#buffer")
    assert page.driver.title == "wlplanes report"
    assert page.run("return performance.getEntriesByType('resource').length") == 0


# The timeline


def test_the_timeline_chooses_a_buffer_by_pointer_and_by_key(page, report):
    page.open(report)
    assert [len(page.all(f"button.lane:nth-of-type({n}) .held")) for n in (1, 2, 3)] == [1, 1, 1]
    page.press("button.lane", 1)
    assert "XRGB8888 by shm" in page.text("#buffer h2")
    assert "shaders/rgb.glsl" in page.text("#buffer")
    assert page.canvas("#result canvas")[0, 0].tolist() == [255, 0, 0]
    page.keys(Keys.TAB, Keys.ENTER)
    assert page.canvas("#result canvas")[0, 0].tolist() == [0, 0, 255]


def test_each_buffer_has_its_size_and_its_own_windows_title(page, tmp_path):
    script = """
    first = client.window(solid(RED, 10, 20), title="first")
    client.window(solid(RED, 30, 40), title="second")
    child, _ = first.child()
    client.commit(child, solid(RED, 5, 6))
    client.commit(client.surface(), solid(RED, 7, 8))
    client.roundtrip()
    """
    page.open(record(tmp_path, script))
    labels = [re.sub(r"1: @\d+ | XRGB8888 by shm", "", text) for text in page.texts("button.lane")]
    assert labels == ["10×20 “first”", "30×40 “second”", "5×6 “first”", "7×8"]


TIMES_IN_VIEW = """
const view = document.getElementById("timeline").getBoundingClientRect();
return [...document.querySelectorAll(".times text")].filter((text) => {
  const box = text.getBoundingClientRect();
  const onTop = document.elementFromPoint(box.left + 2, box.top + box.height / 2);
  return box.right < view.right && box.top >= view.top && onTop?.closest(".times svg");
}).length;
"""


@pytest.mark.parametrize("width", [1280, 390])
def test_times_stay_in_view_when_it_is_zoomed_and_scrolled(page, many_errors, width):
    page.resize(width, 900)
    page.open(many_errors)
    page.one("#zoom").send_keys(Keys.END)
    page.run("const t = document.getElementById('timeline'); t.scrollIntoView(); t.scrollTop = 400")
    assert page.box("button.lane svg")["width"] > 100 * width
    assert page.one("#timeline").get_property("scrollLeft") > width
    assert page.run(TIMES_IN_VIEW) >= 1


def test_explicit_sync_is_marked_and_told(page, report, tmp_path):
    """The trace is from the 2d guest, of `send --path dmabuf --explicit-sync`."""
    page.open(report)
    assert "acquire point" not in page.text(".legend")
    page.open(report_of(DATA / "explicit-sync.jsonl", tmp_path))
    assert "acquire point\nrelease point" in page.text(".legend")
    marks = [mark.get_attribute("class") for mark in page.all("button.lane circle")]
    assert sorted(marks) == ["acquire-point"] * 3 + ["release-point"] * 3
    assert "its acquire point was found signalled" in page.text("#step-3")
    assert "real EGLImages" in page.text("#step-5")
    assert "Nothing was copied" in page.text("#step-6")
    assert "its release point was signalled" in page.text("#step-8")


def test_a_tiled_buffer_has_a_result_and_no_bytes(page, tmp_path):
    """The trace is of weston-simple-dmabuf-egl on radeonsi's shim, which draws nothing."""
    page.open(report_of(DATA / "tiled.jsonl", tmp_path))
    assert "is tiled, so only the driver knows" in page.text("#step-2")
    assert "cannot read this buffer as rows" in page.text("#what-if")
    assert "a grid" not in page.text("#moments")
    page.point("#result", 3, 4)
    assert page.texts("#result .readout p")[0] == "Pixel (3, 4)"
    assert page.all(".byte, #planes, #images, #channels") == []


# Findings


def test_a_finding_shows_its_rule_and_its_evidence(page, report):
    page.open(report)
    assert "Rule: a buffer may differ" in page.text("#problems")
    assert [image.get_property("naturalWidth") for image in page.all(".evidence img")] == [32] * 3
    assert page.texts(".evidence figcaption") == ["Before", "After", "The offending pixels"]
    page.press(".evidence button")
    assert page.box(".evidence img")["width"] > 1000


def test_like_errors_are_one_entry_with_their_count(page, many_errors, tmp_path):
    page.open(many_errors)
    assert page.texts(".problem > p:first-child") == ["error undeclared-damage, 40 times"]
    # A run that is killed never gives its totals.
    records = read_trace(many_errors.with_name("trace.jsonl"))
    killed = write_trace(tmp_path / "t", [r for r in records if r["event"] != "check-totals"])
    page.open(report_of(killed, tmp_path))
    assert "undeclared-damage, at least 10 times" in page.text(".problem")


def test_a_finding_leads_to_its_buffer_and_its_frame(page, many_errors):
    page.open(many_errors)
    third = read_trace(many_errors.with_name("trace.jsonl"), "finding")[2]
    namesakes = [text for text in page.texts("button.lane") if f"@{third['buffer']} " in text]
    assert len(namesakes) > 1
    page.press(".problem summary")
    page.press(".problem .lead", 2)
    assert page.canvas("#result canvas")[0, 0].tolist() == [3, 0, 0]
    assert "with undeclared-damage" in page.text("#moments [aria-pressed=true]")
    assert f"drawn in frame {third['frame']}." in page.text("#step-8")
    assert page.text("text.cursor") == f"frame {third['frame']}"
    assert 0 <= page.box("button.lane[aria-pressed=true]")["top"] < 900


# Long and odd traces


@pytest.mark.parametrize("cut", [0, 20])
def test_two_traces_in_one_file_both_show(page, trace, tmp_path, cut):
    text = trace.read_bytes()
    (tmp_path / "two").write_bytes(text[: len(text) - cut] + text)
    page.open(report_of(tmp_path / "two", tmp_path))
    assert [text[0] for text in page.texts("button.lane")] == list("111222")
    assert "2 clients, 6 buffers" in page.text("#summary")


def test_a_run_with_no_buffers(page, tmp_path):
    page.open(record(tmp_path, ""))
    assert "No client made a buffer" in page.text("body")


def test_a_late_finding_keeps_its_buffer_when_others_are_left_out(page, tmp_path):
    script = """
    window = client.window()
    for red in range(230):
        window.show(solid((red, 0, 0)), damage=None if red == 222 else EVERYTHING).destroy()
    """
    page.open(record(tmp_path, script, "--check", "--refresh=0", status=1))
    assert "This shows 201 of the buffers" in page.text("#timeline-note")
    page.press(".problem .lead")
    assert page.canvas("#result canvas")[0, 0].tolist() == [222, 0, 0]


def test_a_still_shows_though_the_rest_of_its_buffers_story_was_left_out(page, tmp_path):
    script = """
    window = client.window()
    for red in range(256):
        window.show(solid((red, 0, 0))).destroy()
    """
    page.open(record(tmp_path, script, "--refresh=0"))
    page.press("button.lane", -1)
    assert page.canvas("#result canvas")[0, 0].tolist() == [255, 0, 0]
    assert "no room for the times of this commit" in page.text("#step-3")


def test_a_single_pixel_buffer(page, tmp_path):
    script = """
    manager = client["wp_single_pixel_buffer_manager_v1"]
    client.window(manager.create_u32_rgba_buffer(2**32 - 1, 0, 0, 2**32 - 1))
    """
    page.open(record(tmp_path, script))
    page.point("#result", 0, 0)
    assert "RGB (255, 0, 0), alpha 255" in page.text("#result .readout")


def test_its_size_is_bounded(page, trace, tmp_path):
    header, *records = read_trace(trace)

    def size_after(repeats):
        report = Report()
        report(header)
        for repeat in range(repeats):
            for event in records:
                later = {"time": event["time"] + repeat}
                for key in {"serial", "client"} & event.keys():
                    later[key] = event[key] + 9 * repeat
                report(event | later)
        (tmp_path / "long.html").write_bytes(report.page())
        return (tmp_path / "long.html").stat().st_size

    assert size_after(300) * 1.01 > size_after(3000)
    page.open(tmp_path / "long.html")
    assert "This shows 200 of the buffers" in page.text("#timeline-note")
