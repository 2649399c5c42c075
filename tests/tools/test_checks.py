"""Each check, with a faulty client that trips it and a correct twin that does not."""

import os
import sys

import numpy as np
import pytest

from compositor.tools.checks.codes import CODES
from tests.support import reference
from tests.support.client import BLUE, GREEN, RED, argb, fourcc, solid
from tests.support.programs import ROOT, wlplanes


def rewrite(client, faulty):
    first, second = client.buffer(solid(RED)), client.buffer(solid(BLUE))
    window = client.window(first)
    window.show(second)
    assert first.events == [("release",)]
    window.show(first)
    client.write(first if faulty else second, solid(GREEN))
    window.show(second)


def rewrite_and_recommit(client, faulty):
    buffer = client.buffer(solid(RED))
    window = client.window(buffer)
    client.write(buffer, solid(GREEN if faulty else RED))
    window.show(buffer)


def rewrite_and_quit(client, faulty):
    buffer = client.buffer(solid(RED), padding=8)
    client.window(buffer)
    os.pwrite(buffer.fd, b"\1", 0 if faulty else 128)  # The twin writes in the padding.
    client.close()


def no_damage(client, faulty):
    client.window(solid(RED)).show(solid(BLUE), damage=None if faulty else (0, 0, 32, 32))


def damage_one_short(client, faulty):
    pixels = np.full((32, 32, 3), RED)
    pixels[4:9, 10:20] = BLUE
    frame = argb(pixels)
    frame.planes[0][:, 3::4] = 0x11  # The unused byte may change anywhere.
    client.window(solid(RED)).show(frame, damage=(10, 4, 10 - faulty, 5))


def chroma_outside_damage(client, faulty):
    y, u, v = reference.yuv_samples("YUV420", 32, 32)
    window = client.window()
    client.label(window.surface, "bt709")
    window.show(reference.pack_yuv("YUV420", y, u, v))
    v[6 if faulty else 2, 2] += 1
    window.show(reference.pack_yuv("YUV420", y, u, v), damage=(5, 5, 2, 2))


def memfd(client, faulty):
    client.window(client.buffer(solid(RED), "dmabuf" if faulty else "shm"))


def unadvertised(client, faulty):
    params = client.params([(client.file(64), 0, 16)], modifier=(1 << 56) - 1 if faulty else 0)
    client.window(params.create_immed(4, 4, fourcc("XRGB8888"), 0))


def ragged_stride(client, faulty):
    client.window(client.buffer(solid(RED), padding=3 if faulty else 4))


def unlabelled(client, faulty):
    window = client.window()
    if not faulty:
        client.label(window.surface, "bt601")
    window.show(reference.yuv_case("NV12", 16, 16)[0])


def not_premultiplied(client, faulty):
    client.window(solid((129 if faulty else 128, 0, 0, 128)))


def straight_alpha(client, faulty):
    window = client.window()
    if not faulty:
        client.label(window.surface).set_alpha_mode(2)
    window.show(solid((255, 0, 0, 128)))


def destroyed_early(client, faulty):
    window, buffer = client.window(), client.buffer(solid(RED))
    window.surface.attach(buffer, 0, 0)
    for step in (buffer.destroy, window.surface.commit)[:: 1 if faulty else -1]:
        step()


def leaks_buffers(client, faulty):
    window, pool = client.window(), client["wl_shm"].create_pool(client.file(64), 64)
    for _ in range(100):
        buffer = window.show(pool.create_buffer(0, 4, 4, 16, 1))
        if not faulty:
            buffer.destroy()


def grows_its_pool(client, faulty):
    pool = client["wl_shm"].create_pool(client.file(1 << 20), 64)
    for size in range(64, 1 << 20, 1 << 14) if faulty else (1 << n for n in range(7, 21)):
        pool.resize(size)


CLIENTS = {
    rewrite: ("write-before-release", "2048 bytes of plane 0, in rows 0 to 31"),
    rewrite_and_recommit: ("write-before-release", "32x32 XRGB8888"),
    rewrite_and_quit: ("write-before-release", "1 bytes"),
    no_damage: ("undeclared-damage", "1024 pixels from (0, 0) to (31, 31)"),
    damage_one_short: ("undeclared-damage", "5 pixels from (19, 4) to (19, 8)"),
    chroma_outside_damage: ("undeclared-damage", "1 V samples from (2, 6)"),
    memfd: ("memfd-as-dmabuf", "plain file"),
    unadvertised: ("unadvertised-format", "0xffffffffffffff"),
    ragged_stride: ("unaligned-stride", "stride 131"),
    unlabelled: ("guessed-colour", "bt601"),
    not_premultiplied: ("colour-above-alpha", "R 129, G 0, B 0, A 128"),
    straight_alpha: ("colour-above-alpha", "R 255"),
    destroyed_early: ("destroyed-before-commit", "removes its content"),
    leaks_buffers: ("unbounded-growth", "alive at once"),
    grows_its_pool: ("unbounded-growth", "has grown"),
}


def test_every_code_has_a_client():
    assert {code for code, _ in CLIENTS.values()} == set(CODES)


@pytest.mark.parametrize("faulty", [True, False], ids=["faulty", "twin"])
@pytest.mark.parametrize("behave", CLIENTS, ids=lambda function: function.__name__)
def test_finding(serve, behave, faulty):
    server = serve("--check")
    client = server.connect()
    behave(client, faulty)
    if behave is not rewrite_and_quit:
        client.roundtrip()
    code, numbers = CLIENTS[behave]
    inevitable = "memfd-as-dmabuf" if behave is unadvertised else None
    findings = [finding for finding in server.of("finding") if finding["code"] != inevitable]
    assert [finding["code"] for finding in findings] == [code] * faulty
    for finding in findings:
        assert numbers in finding["message"]
        assert finding["severity"] == (
            "error" if code in ("write-before-release", "undeclared-damage") else "warning"
        )
        assert finding["fix"]
        assert finding["frame"] >= 1


def run_checked(behave, *options, then="", status):
    script = "import os, tests.tools.test_checks as t, tests.support.client as c; "
    script += f"t.{behave}(c.Client(os.environ), True); {then}"
    return wlplanes(
        "run", "--check", *options, "--", sys.executable, "-c", script, cwd=ROOT, status=status
    ).stderr


def test_an_error_makes_a_0_into_1_and_is_summed_up():
    log = run_checked("no_damage", status=1).splitlines()
    assert "error undeclared-damage" in log[0]
    assert "Fix: " in log[0]
    assert log[-1] == "wlplanes: check: 1 error, 0 warnings (undeclared-damage x1)"


def test_other_statuses_stand():
    run_checked("no_damage", then="exit(5)", status=5)
    assert "0 errors, 1 warning (memfd-as-dmabuf x1)" in run_checked("memfd", status=0)


def test_a_run_that_checked_nothing_says_so():
    assert "no buffer was committed" in wlplanes("run", "--check", "--", "true").stderr


def test_a_code_can_be_ignored():
    log = run_checked("no_damage", "--ignore=guessed-colour,undeclared-damage", status=0)
    assert log == "wlplanes: check: 0 errors, 0 warnings\n"
