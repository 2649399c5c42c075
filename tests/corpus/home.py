"""Fills the folder in which a program of the corpus is run."""

import json
import os

from PIL import Image

from tests.support.programs import run

YAMBAR = """\
bar:
  height: 26
  location: top
  background: 224466ff
  left:
    - label:
        content: {string: {text: Hello}}
"""
WAYBAR = {"modules-left": ["custom/hello"], "custom/hello": {"format": "Hello"}}
FIREFOX = {
    "browser.shell.checkDefaultBrowser": False,
    "browser.sessionstore.resume_from_crash": False,  # audit ends it by a signal.
    "toolkit.startup.max_resumed_crashes": -1,
    "datareporting.policy.dataSubmissionEnabled": False,
    "toolkit.telemetry.enabled": False,
    "app.update.enabled": False,
    "app.normandy.enabled": False,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
}
CHROMIUM = (
    "--ozone-platform=wayland",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--password-store=basic",
    '--user-data-dir="$(mktemp -d -p "$HOME")"',  # A profile that was killed stays locked.
)


def furnish(home):
    make = "ffmpeg", "-f", "lavfi", "-i", "testsrc2=320x180:rate=30"
    run(*make, "-frames:v", 1, home / "picture.png")
    run(*make, "-frames:v", 300, home / "clip.y4m")
    with Image.open(home / "picture.png") as picture:
        picture.save(home / "picture.pdf")
    (home / "page.html").write_text('<h1>Hello</h1><img src="picture.png">')
    (home / "choices.txt").write_text("one\ntwo\nthree\n")
    (home / "yambar.yml").write_text(YAMBAR)
    (home / "waybar.json").write_text(json.dumps(WAYBAR))

    (home / "firefox").mkdir()
    lines = [f'user_pref("{name}", {json.dumps(value)});\n' for name, value in FIREFOX.items()]
    (home / "firefox/user.js").write_text("".join(lines))

    options = [*CHROMIUM, "--no-sandbox"] if os.geteuid() == 0 else CHROMIUM
    (home / "chromium.sh").write_text(f'#!/bin/sh\nexec chromium {" ".join(options)} "$@"\n')
    (home / "chromium.sh").chmod(0o755)
