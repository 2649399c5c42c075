"""The virtual device, beside a kernel's."""

import json
import sys

from tests.support.programs import ROOT, run, wlplanes


def test_the_answers_that_it_is_held_to_are_the_kernels():
    printed = run(sys.executable, "-m", "tests.device.probe", cwd=ROOT).stdout
    assert json.loads(printed) == json.loads((ROOT / "tests/device/kernel.json").read_text())


def test_it_hides_the_real_device():
    script = "from tests.device.probe import *; print(Node().name(), Node(RENDER).name())"
    words = sys.executable, "-c", script
    assert run(*words, cwd=ROOT).stdout == "virtio_gpu virtio_gpu\n"
    assert wlplanes("device", "--", *words, cwd=ROOT).stdout == "kms_swrast kms_swrast\n"
