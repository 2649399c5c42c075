"""The report, in headless Chromium."""

import os
import re
import shutil
import sys

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By

from compositor.tools.report.report import Report
from tests.support import reference
from tests.support.programs import ROOT, eventually, read_trace, wlplanes

TITLE = "</script><img src=x onerror=\"document.title='owned'\"><!--"
CLIENT = f"""
import os
from tests.support import client, reference
connection = client.Client(os.environ)
window = connection.window(title={TITLE!r})
frame, _ = reference.yuv_case("NV12", 120, 80)
window.show(connection.buffer(frame, "wl_drm", padding=8, offset=256))
window.show(client.solid(client.RED))
window.show(client.solid(client.BLUE), damage=None)
"""


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium") or shutil.which("chromium-browser")
    quiet = "disable-gpu disable-quic no-first-run "
    quiet += "disable-background-networking disable-component-update disable-sync"
    for flag in [
        "headless",
        "window-size=1280,2600",
        *quiet.split(),
        *["no-sandbox"] * (os.geteuid() == 0),
    ]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as chrome:
        yield chrome


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    options = "--check", f"--trace={folder / 'trace.jsonl'}", f"--report={folder / 'live.html'}"
    wlplanes("run", *options, "--", sys.executable, "-c", CLIENT, cwd=ROOT, status=1)
    return folder


@pytest.fixture
def page(browser, folder):
    browser.get((folder / "live.html").as_uri())
    yield browser
    assert browser.get_log("browser") == []


def text_of(page, selector):
    return page.find_element(By.CSS_SELECTOR, selector).text


def test_a_report_from_the_trace_is_the_same_page(folder):
    wlplanes("report", folder / "trace.jsonl")
    assert (folder / "trace.html").read_text() == (folder / "live.html").read_text()


def test_it_explains_the_buffer(page):
    body = text_of(page, "#buffer")
    assert "120×80 NV12 by wl_drm" in body  # noqa: RUF001
    assert "0 0 256 128 120 8 80" in body
    assert "EGL_TEXTURE_FORMAT) = EGL_TEXTURE_Y_UV_WL" in body
    assert "[EGL_WAYLAND_PLANE_WL 1]" in body
    assert (ROOT / "shaders/y_uv.glsl").read_text().strip() in body
    assert "R 1.1644 0.0000 1.5960 -222.9216" in body
    assert "this is a guess" in body
    sizes = page.execute_script(
        "return [...document.querySelectorAll('#buffer img')]"
        ".map(i => [i.naturalWidth, i.naturalHeight])"
    )
    assert sizes == [[120, 80], [60, 40], [60, 40], [120, 80]]
    assert "undeclared-damage" in text_of(page, "#problems")


def test_pointing_at_a_pixel_shows_its_sum(page):
    result = page.find_element(By.ID, "result")
    eventually(lambda: result.get_attribute("data-ready"))
    page.execute_script("arguments[0].scrollIntoView()", result)
    webdriver.ActionChains(page).move_to_element_with_offset(result, -78, 42).perform()
    readout = text_of(page, "#readout")
    x, y = map(int, re.search(r"Pixel \((\d+), (\d+)\)", readout).groups())
    luma, u, _ = reference.yuv_samples("NV12", 120, 80)
    assert (x, y) == (40, 50)
    assert f"Y {luma[y, x]}   U {0.75 * u[25, 20] + 0.25 * u[24, 20]:g} " in readout
    sums = np.clip([float(n) for n in re.findall(r"= (-?[\d.]+)$", readout, re.MULTILINE)], 0, 255)
    shader = [int(n) for n in re.search(r"RGB \((\d+), (\d+), (\d+)\)", readout).groups()]
    for rgb in sums, shader:
        assert np.abs(rgb - reference.yuv_case("NV12", 120, 80)[1][y, x].astype(int)).max() <= 1


def test_the_timeline_chooses_a_buffer(page):
    lanes = page.find_elements(By.CSS_SELECTOR, "button.lane")
    assert [len(lane.find_elements(By.CSS_SELECTOR, "rect.held")) for lane in lanes] == [1, 1, 1]
    lanes[1].click()
    assert "XRGB8888 by shm" in text_of(page, "#buffer h2")
    assert "shaders/rgb.glsl" in text_of(page, "#buffer")


def test_a_clients_text_stays_text_and_nothing_is_fetched(page):
    assert TITLE in text_of(page, "#buffer")
    assert page.title == "wlplanes report"
    assert page.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_a_finding_shows_its_rule_and_its_evidence(page):
    assert "Rule: a buffer may differ" in text_of(page, "#problems")
    images = page.find_elements(By.CSS_SELECTOR, ".evidence img")
    assert [image.get_property("naturalWidth") for image in images] == [32, 32, 32]
    assert text_of(page, ".evidence").splitlines() == ["Before", "After", "The offending pixels"]


def test_sync_points_are_marked(page, folder, tmp_path):
    assert "acquire point" not in text_of(page, ".legend")
    report = Report()
    for record in read_trace(folder / "trace.jsonl"):
        report(record)
        if record["event"] in ("import", "release"):
            name = "release-point" if record["event"] == "release" else "acquire-point"
            report(record | {"event": name, "point": 7})
    report.write(tmp_path / "points.html")
    page.get((tmp_path / "points.html").as_uri())
    assert "acquire point release point" in text_of(page, ".legend")
    lane = page.find_element(By.CSS_SELECTOR, "button.lane")
    marks = [mark.get_attribute("class") for mark in lane.find_elements(By.TAG_NAME, "circle")]
    assert marks == ["acquire-point", "release-point"]


@pytest.mark.parametrize("cut", [0, 20])
def test_two_traces_in_one_file_both_show(browser, folder, tmp_path, cut):
    trace = (folder / "trace.jsonl").read_bytes()
    (tmp_path / "two.jsonl").write_bytes(trace[: len(trace) - cut] + trace)
    wlplanes("report", tmp_path / "two.jsonl")
    browser.get((tmp_path / "two.html").as_uri())
    lanes = browser.find_elements(By.CSS_SELECTOR, "button.lane")
    assert [lane.text[0] for lane in lanes] == list("111222")
    assert "2 clients, 6 buffers" in text_of(browser, "#summary")


def test_a_run_with_no_buffers(browser, tmp_path):
    wlplanes("run", f"--report={tmp_path / 'empty.html'}", "--", "true")
    browser.get((tmp_path / "empty.html").as_uri())
    assert "No client made a buffer" in text_of(browser, "body")


def test_its_size_is_bounded(browser, folder, tmp_path):
    header, *records = read_trace(folder / "trace.jsonl")

    def size_after(repeats):
        report = Report()
        report(header)
        for repeat in range(repeats):
            for record in records:
                later = {"time": record["time"] + repeat}
                report(
                    record
                    | later
                    | {
                        key: record[key] + 9 * repeat
                        for key in ("serial", "client")
                        if key in record
                    }
                )
        report.write(tmp_path / "long.html")
        return (tmp_path / "long.html").stat().st_size

    assert size_after(300) * 1.01 > size_after(3000)
    browser.get((tmp_path / "long.html").as_uri())
    assert "the first 200 buffers" in text_of(browser, "#timeline-note")
