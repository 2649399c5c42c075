"""audit's page, in headless Chromium."""

import sys

import pytest
from selenium.webdriver import Keys

from tests.support.programs import ROOT, eventually, wlplanes


@pytest.fixture(scope="module")
def failure(tmp_path_factory):
    path = tmp_path_factory.mktemp("audit") / "audit.html"
    client = sys.executable, "-m", "tests.audit.planted", "damage-only"
    options = "--scenario=plain,damage-only", f"--report={path}"
    wlplanes("audit", *options, "--", *client, cwd=ROOT, status=1)
    return path


def test_a_button_copies_the_command_that_repeats_a_failure(page, failure):
    page.open(failure)
    page.press("#damage-only .copy")
    eventually(lambda: page.text(".copy") == "Copied")
    page.run("document.body.append(document.createElement('textarea'))")
    page.one("textarea").send_keys(Keys.CONTROL, "v")
    pasted = page.one("textarea").get_property("value")
    assert pasted.startswith("wlplanes audit --scenario damage-only -- ")


@pytest.mark.parametrize("picture", ["#plain img", "#damage-only .evidence img"])
def test_a_small_picture_can_be_enlarged(page, failure, picture):
    page.open(failure)
    small = page.box(picture)["width"]
    page.press(picture)
    assert page.box(picture)["width"] > max(1000, 1.5 * small)
    page.keys(Keys.ENTER)
    assert page.box(picture)["width"] == small


def test_it_fits_a_phone(page, failure):
    page.resize(390, 800)
    page.open(failure)
    assert not page.scrolls_sideways()


def test_a_warning_names_its_scenarios(page, tmp_path):
    client = "wlplanes", "send", "--format=NV12", "--frames=0"
    wlplanes("audit", "--scenario=plain,close", f"--report={tmp_path / 'a.html'}", "--", *client)
    page.open(tmp_path / "a.html")
    assert page.text("p:has(.warning)").endswith("Seen in plain, close.")
    assert page.one("p:has(.warning) a").get_attribute("hash") == "#plain"
