"""A test of FeatherPad, a Qt editor, that never sleeps.

The picture depends on your fonts and your Qt. Write it once, look at it, and keep it:

    pytest examples/test_editor.py --wlplanes-update
"""

import re
from pathlib import Path

import pytest

GOLDEN = Path(__file__).with_name("editor.png")


@pytest.mark.wlplanes("--size=1200x750")
def test_a_note_is_typed_and_saved(wlplanes, tmp_path):
    note = tmp_path / "note.txt"
    note.touch()
    env = {"HOME": str(tmp_path), "DBUS_SESSION_BUS_ADDRESS": "disabled:", "LANG": "C.UTF-8"}
    # Qt repaints its title bar in a buffer that it has committed, and --check rightly objects.
    env["QT_WAYLAND_DISABLE_WINDOWDECORATION"] = "1"
    editor = wlplanes.launch("featherpad", "--standalone", note, env=env)
    window = wlplanes.wait_for_window(re.compile("note.txt"))
    wlplanes.wait_until_idle()  # It ignores Ctrl+S while it is loading.

    wlplanes.type("Un café, s'il vous plaît")
    wlplanes.press("ctrl", "s")
    wlplanes.configure(window, size=(700, 450))
    wlplanes.set_output(scale=1.5)

    wlplanes.press("alt", "e")  # The Edit menu.
    wlplanes.wait_until_idle()
    assert [each.kind for each in wlplanes.windows] == ["toplevel", "popup"]
    wlplanes.assert_picture(GOLDEN)

    wlplanes.press("esc")
    wlplanes.request_close(window)
    assert editor.wait(30) == 0
    assert note.read_text().strip() == "Un café, s'il vous plaît"
    wlplanes.assert_no_errors()
