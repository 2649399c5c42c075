"""Each rule, with a faulty client that trips it and a correct twin that does not; the verdict."""

import base64
import io
import os
import re
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from compositor.desktop.surfaces.stalls import LONG_SECONDS
from compositor.tools.checks.codes import CODES, ERROR_CODES, JUDGES
from compositor.tools.checks.refusals import REFUSED_BY
from compositor.tools.checks.waiting import PASSING_SECONDS
from tests.faults import FAULTS
from tests.faults.catalogue import wrong_order_if
from tests.faults.popups import Popup
from tests.faults.refused import REFUSED
from tests.faults.windows import Manual, mapped
from tests.support.client import BLUE, RED, solid
from tests.support.docs import rows
from tests.support.programs import ROOT, WLPLANES, background, wlplanes
from tests.support.seat import LEFT_BUTTON, press
from tests.support.server import Server
from tests.support.wire import ProtocolError

STEERED = {}  # Clients that need input or a particular configure, which the judges cannot give.


def steered(code, words):
    def add(behave):
        STEERED[behave.__name__] = behave, code, words
        return behave

    return add


@steered("grab-not-topmost", "while its sibling")
def two_menus(server, client, faulty):
    window = client.window(solid(RED, 64, 64))
    serial = press(server, client, 5, 5)
    for _ in range(2):
        menu = Popup(client, window)
        menu.popup.grab(client["wl_seat"], serial)
        menu.open()
        if not faulty:
            menu.close()
    server.control("button", LEFT_BUTTON, False)


@steered("resizing-size", "commits 100x64 after acknowledging 84x64")
def outgrows_a_resize(server, client, faulty):
    window = client.window(solid(RED, 64, 64))
    window.toplevel.resize(client["wl_seat"], press(server, client, 5, 5), 8)
    client.roundtrip()
    server.control("move", 25, 5)
    client.roundtrip()
    window.show(solid(RED, 100 if faulty else 80, 64))
    server.control("button", LEFT_BUTTON, False)


@steered("offer-after-finish", "after its finish")
def receives_after_finishing(server, client, faulty):
    window, manager = client.window(solid(RED, 64, 64)), client["wl_data_device_manager"]
    device, source = manager.get_data_device(client["wl_seat"]), manager.create_data_source()
    source.offer("text/plain")
    source.set_actions(1)
    device.start_drag(source, window.surface, None, press(server, client, 5, 5))
    client.roundtrip()
    serial, *_, offer = device.last("enter")
    offer.accept(serial, "text/plain")
    offer.set_actions(1, 1)
    client.roundtrip()
    server.control("button", LEFT_BUTTON, False)
    wrong_order_if(faulty, offer.finish, lambda: offer.receive("text/plain", client.file(0)))


@steered("unanswered-ping", "yet acknowledged a later configure")
def ignores_pings(server, client, faulty):
    """It has answered the pings that came as its window opened."""
    window, wm_base = client.window(solid(RED)), client["xdg_wm_base"]
    assert wm_base.all("ping")
    wm_base.handlers.clear()
    window.toplevel.set_maximized()
    client.roundtrip()
    client.roundtrip()
    if not faulty:
        wm_base.pong(*wm_base.last("ping"))
    client.dispatch_for(1.1)


@steered("fractional-size", "is 33x21 at scale 1.5, which is 50x32 pixels, but it has 49x31")
def rounds_a_fractional_size_down(server, client, faulty):
    window = client.window()
    client["wp_fractional_scale_manager_v1"].get_fractional_scale(window.surface)
    client["wp_viewporter"].get_viewport(window.surface).set_destination(33, 21)
    server.set_output(scale=1.5)
    window.show(solid(RED, 33, 21))
    window.show(solid(RED, *((49, 31) if faulty else (50, 32))))
    server.set_output(scale=1.525)
    window.show(solid(RED, 50, 32))  # The scale has changed under it.
    server.set_output(scale=1)


def findings_of(server):
    """Here a dma-buf has to be a memfd."""
    return [finding for finding in server.of("finding") if finding["code"] != "memfd-as-dmabuf"]


def assert_found(findings, code, words, also=()):
    assert sorted(finding["code"] for finding in findings) == sorted([code, *also])
    finding, rule = next(f for f in findings if f["code"] == code), CODES[code]
    assert words in finding["message"]
    assert finding["frame"] >= 1
    told = finding["severity"], finding["rule"], finding["fix"], finding["punished_by"]
    fatal_on = JUDGES if code == "protocol-error" else rule.seen + rule.read
    assert told == (rule.severity, rule.text, rule.fix, list(fatal_on))


def findings_after_hanging(behave):
    """Ends the run while the client still waits, since the verdict comes only then."""
    with Server(check=True) as server, server.connect() as client:
        client.roundtrip()
        client.socket.settimeout(3 * PASSING_SECONDS)
        with pytest.raises(TimeoutError):
            behave(client, True)
        server.close()
        return findings_of(server)


def test_every_code_has_a_client():
    tripped = {fault.code for fault in FAULTS.values()} | {c for _, c, _ in STEERED.values()}
    assert tripped == set(CODES)


def test_the_docs_have_the_table_of_rules():
    lines = []
    for code, (severity, text, fix, seen, read, _errors) in CODES.items():
        fatal = ", ".join([*seen, *(f"{name}†" for name in read)])
        lines.append(f"| `{code}` | {severity} | {text} | {fatal} | {fix} |")
    page = (ROOT / "docs/checks.md").read_text().split("## The rules")[1].split("\n## ")[0]
    assert [line for line in page.splitlines() if line.startswith("| `")] == lines


def test_the_docs_say_who_refuses_each_protocol_error():
    written = {
        error.strip("`"): judges
        for judges, errors in rows("checks", "## Protocol errors")
        for error in errors.split(", ")
    }
    assert written == {error: ", ".join(judges) for error, judges in REFUSED_BY.items() if judges}


@pytest.mark.parametrize("faulty", [True, False], ids=["faulty", "twin"])
@pytest.mark.parametrize("name", FAULTS)
def test_rule(serve, name, faulty):
    behave, code, words, also, options, hangs = FAULTS[name]
    if faulty and hangs:
        assert_found(findings_after_hanging(behave), code, words, also)
        return
    server = serve("--check", *options)
    client = server.connect()
    try:
        behave(client, faulty)
        if client.socket.fileno() != -1:
            client.roundtrip()
    except ProtocolError:
        assert faulty
        assert code in ERROR_CODES
        assert len(server.of("error")) == 1
    findings = server.of("finding") if code == "memfd-as-dmabuf" else findings_of(server)
    if faulty:
        assert_found(findings, code, words, also)
    else:
        server.reset()
        assert findings_of(server) == findings == []


@pytest.mark.parametrize("faulty", [True, False], ids=["faulty", "twin"])
@pytest.mark.parametrize("name", STEERED)
def test_steered_rule(serve, name, faulty):
    behave, code, words = STEERED[name]
    server = serve("--check")
    client = server.connect()
    behave(server, client, faulty)
    client.roundtrip()
    if faulty:
        assert_found(server.of("finding"), code, words)
    else:
        assert server.of("finding") == []


@pytest.mark.parametrize("name", [n for n, f in FAULTS.items() if f.code not in ERROR_CODES])
def test_without_check_the_faulty_are_forgiven(serve, name):
    server = serve(*FAULTS[name].options)
    client = server.connect()
    FAULTS[name].behave(client, True)
    if client.socket.fileno() != -1:
        client.roundtrip()
    assert server.of("error") == server.of("finding") == []


@pytest.mark.parametrize("name", [n for n, f in FAULTS.items() if f.code in ERROR_CODES])
def test_a_protocol_error_is_one_event_even_without_check(server, client, name):
    with pytest.raises(ProtocolError) as caught:  # noqa: PT012
        FAULTS[name].behave(client, True)
        client.roundtrip()
    [error] = server.of("error")
    assert (error["interface"], error["code"], error["message"]) == (
        caught.value.interface,
        caught.value.code,
        caught.value.message,
    )
    with pytest.raises(AssertionError, match=error["name"]):
        server.assert_no_errors()


def test_every_error_that_has_refusers_has_clients():
    assert REFUSED.keys() == REFUSED_BY.keys()


@pytest.mark.parametrize("error", REFUSED)
def test_a_protocol_error_names_only_those_known_to_refuse_it(serve, error):
    server = serve("--check")
    for behave in REFUSED[error]:
        server.forget_events()
        client = server.connect()
        with pytest.raises(ProtocolError):  # noqa: PT012
            behave(client)
            client.roundtrip()
        (sent,) = server.of("error")
        assert f"{sent['interface']}.{sent['name']}" == error, behave
        finding = server.of("finding")[-1]
        assert finding["code"] == "protocol-error"
        assert finding["punished_by"] == list(REFUSED_BY[error])


@pytest.mark.parametrize(
    ("option", "interface", "version", "fatal_on"),
    [
        ("--like=weston", "wl_compositor", 6, ["Weston"]),
        ("--like=weston", "wl_seat", 9, ["Weston", "Mutter"]),
        ("--max-version=wl_output=2", "wl_output", 3, []),
    ],
)
def test_a_bind_is_fatal_on_those_with_a_lower_version(serve, option, interface, version, fatal_on):
    server = serve("--check", option)
    client = server.connect()
    client.bind(interface, version)
    with pytest.raises(ProtocolError):
        client.roundtrip()
    assert [finding["punished_by"] for finding in server.of("finding")] == [fatal_on]


def too_many_layers(client):
    for _ in range(17):
        client["zwlr_layer_shell_v1"].get_layer_surface(client.surface(), None, 2, "bar")


def too_wide(client):
    client.buffer(solid(RED, 16385, 1))


@pytest.mark.parametrize(
    ("behave", "limit"), [(too_many_layers, "16 layer surfaces"), (too_wide, "to 16384")]
)
def test_a_limit_of_ours_is_named_and_is_no_finding(fresh_server, behave, limit):
    server = fresh_server(check=True)
    client = server.connect()
    with pytest.raises(ProtocolError):  # noqa: PT012
        behave(client)
        client.roundtrip()
    assert server.findings == []
    with pytest.raises(AssertionError, match=f"reached a limit of its own.*{limit}"):
        server.assert_no_errors()


@pytest.mark.parametrize(
    "broken", ["desktop.surfaces.wl_surface:WlSurfaceResource", "tools.checks.surfaces:Surface"]
)
def test_our_own_bug_is_no_finding(broken):
    module, name = broken.split(":")
    script = f"""
import sys, compositor.cli.main, compositor.{module} as module
module.{name}._map = module.{name}._check_and_complete = lambda *_: 1 // None
sys.exit(compositor.cli.main.main())"""
    words = sys.executable, "-c", script, "run", "--check", "--", WLPLANES, "send"
    done = subprocess.run(words, capture_output=True, text=True)
    summary = done.stderr.splitlines()[-1]
    assert done.returncode == 1
    assert re.search(
        "check: 0 errors, .* wlplanes failed, and dropped client 1 .*TypeError", summary
    )


@pytest.mark.parametrize("seconds", [0, 0.68, LONG_SECONDS + 0.2])
def test_a_client_that_draws_in_its_own_time_is_clean(fresh_server, seconds):
    """However long it takes, and even if it is suspected meanwhile."""
    server = fresh_server(check=True)
    client = server.connect()
    window = Manual(client)
    callback = window.surface.frame()
    window.ask().acknowledge()
    client.dispatch_for(seconds)
    if seconds > LONG_SECONDS:
        assert [finding.code for finding in server.findings] == ["frame-before-map"]
        with pytest.raises(TimeoutError, match="frame-before-map"):
            server.wait_for_window(timeout=0)
    assert callback.events == []
    window.show()
    server.reset()
    assert server.findings == []


def test_a_program_that_draws_off_the_screen_and_leaves_is_clean():
    script = """
import os, tests.support.client as c
client = c.Client(os.environ)
surface = client.surface()
surface.frame()
client.commit(surface, c.solid(c.RED))
client.dispatch_for(0.7)"""
    done = wlplanes("run", "--check", "--", sys.executable, "-c", script, cwd=ROOT)
    assert "0 errors, 0 warnings" in done.stderr


def test_the_time_to_answer_a_ping_runs_from_when_it_is_read(serve):
    server = serve("--check")
    client = server.connect()
    client["xdg_wm_base"].handlers.clear()
    window = Manual(client).ask()
    client.dispatch_for(1.1)
    window.acknowledge()
    client.roundtrip()
    assert server.of("finding") == []


def test_a_second_connection_need_not_show_anything(fresh_server):
    server = fresh_server(check=True)
    shown, probe = server.connect(), server.connect()
    surface = probe.surface()
    surface.frame()
    surface.commit()
    mapped(shown)
    shown.close()
    probe.dispatch_for(LONG_SECONDS + 0.1)
    assert server.findings == []


def pictures(finding):
    return {
        name: np.asarray(Image.open(io.BytesIO(base64.b64decode(png))))[..., :3]
        for name, png in finding["evidence"].items()
    }


@pytest.mark.parametrize("padding", [0, 8])
@pytest.mark.parametrize("sealed", [False, True])
def test_the_last_byte_of_a_large_buffer_is_watched(fresh_server, sealed, padding):
    """It is too large to be read in one band."""
    server = fresh_server(check=True)
    client = server.connect()
    buffer = client.buffer(solid(RED, 700, 500), padding=padding, sealed=sealed)
    window = client.window(buffer)
    os.pwrite(buffer.fd, b"\1", os.fstat(buffer.fd).st_size - padding - 1)
    window.show(solid(BLUE))
    (finding,) = server.findings
    assert finding.code == "write-before-release"
    assert "1 bytes of plane 0, in rows 499 to 499" in finding.message


def test_evidence_shows_before_after_and_where(serve):
    server = serve("--check")
    FAULTS["damage_one_short"].behave(server.connect(), True)
    shown = pictures(*server.of("finding"))
    after = np.full((32, 32, 3), RED)
    assert np.array_equal(shown["before"], after)
    after[4:9, 10:20] = BLUE
    assert np.array_equal(shown["after"], after)
    marked = np.argwhere((shown["area"] == (255, 0, 255)).all(axis=2))
    assert marked.tolist() == [[y, 19] for y in range(4, 9)]


def test_evidence_is_bounded_and_keeps_a_thin_line(serve):
    server = serve("--check")
    client = server.connect()
    frame = solid(RED, 1000, 600)
    window = client.window(frame)
    for round in range(12):
        frame.planes[0][301, ::4] = round + 1
        window.show(frame, damage=None)
    findings = server.of("finding")
    assert [bool(finding["evidence"]) for finding in findings] == [True] * 3 + [False] * 7
    area = pictures(findings[0])["area"]
    assert max(area.shape) <= 256
    assert (area == (255, 0, 255)).all(axis=2).all(axis=1).sum() == 1


def faulty_client(name, then=""):
    script = f"""
import contextlib, os, tests.faults as f, tests.support.client as c
client = c.Client(os.environ)
with contextlib.suppress(c.ProtocolError):
    f.FAULTS[{name!r}].behave(client, True)
    client.roundtrip()
{then}"""
    return sys.executable, "-c", script


def run_checked(name, *options, then="", status):
    client = faulty_client(name, then)
    return wlplanes("run", "--check", *options, "--", *client, cwd=ROOT, status=status).stderr


def test_an_error_makes_a_0_into_1_and_is_summed_up():
    log = run_checked("unpadded_last_row", status=1).splitlines()
    assert re.search("error short-pool .* Rule: .* Fatal on Weston, sway, .* Fix: ", log[0])
    counts = (
        "1 error, 0 warnings (short-pool x1); 1 commit shown, 0 discarded; shown as shm:XRGB8888"
    )
    assert log[-1] == f"wlplanes: check: {counts}"


def test_a_run_says_what_its_client_waits_for_before_it_ends():
    client = faulty_client("waits_for_a_frame_with_no_role")
    options = {"cwd": ROOT, "stderr": subprocess.PIPE, "text": True}
    with background(WLPLANES, "run", "--check", "--", *client, **options) as process:
        assert "may be waiting in vain for a frame callback" in process.stderr.readline()
        process.terminate()
        assert "1 error, 0 warnings (frame-before-map x1)" in process.stderr.read()


def test_a_run_pings():
    script = """
import os, tests.support.client as c
client = c.Client(os.environ)
client["xdg_wm_base"].handlers.clear()
client.window(c.solid(c.RED))
client.dispatch_for(1.2)"""
    done = wlplanes("run", "--check", "--", sys.executable, "-c", script, cwd=ROOT, status=1)
    assert "1 error, 0 warnings (unanswered-ping x1)" in done.stderr


def test_a_protocol_error_fails_a_client_that_exits_with_0():
    assert "1 error, 0 warnings (protocol-error x1)" in run_checked("binds_too_new", status=1)


def test_other_statuses_stand():
    run_checked("no_damage", then="exit(5)", status=5)
    assert "0 errors, 1 warning (memfd-as-dmabuf x1)" in run_checked("memfd", status=0)


def test_the_summary_says_what_was_not_checked():
    assert "no buffer was committed" in wlplanes("run", "--check", "--", "true").stderr
    hidden = "other = c.Client(os.environ); other.window()"
    assert "1 client made a window but showed nothing" in run_checked(
        "memfd", then=hidden, status=0
    )


def test_a_code_can_be_ignored():
    log = run_checked("no_damage", "--ignore=guessed-colour,undeclared-damage", status=0)
    commits = "2 commits shown, 0 discarded; shown as shm:XRGB8888"
    assert log == f"wlplanes: check: 0 errors, 0 warnings; {commits}\n"


@pytest.mark.parametrize("period", [2, 3, 8, 16])
@pytest.mark.parametrize("slope", [1, -1, 3])
def test_diagonal_stripes_are_not_sheared(serve, period, slope):
    """They are smooth at a longer stride, and their pool has room for it."""
    server = serve("--check")
    client = server.connect()
    window = client.window()
    ys, xs = np.mgrid[:128, :96]
    for phase in range(period):
        is_white = (xs - slope * ys + phase) % period < period // 2
        fd = client.file(np.where(is_white, 0xFFFFFF, 0).astype("<u4").tobytes())
        window.show(client.wrap(fd, ("XRGB8888", 96, 64 - phase), [(0, 384)], "shm"))
    assert server.of("finding") == []


def test_a_narrow_blank_buffer_with_much_padding_is_not_sheared(serve):
    server = serve("--check")
    client = server.connect()
    client.window(client.wrap(client.file(256 * 16), ("XRGB8888", 4, 16), [(0, 256)], "shm"))
    assert server.of("finding") == []
