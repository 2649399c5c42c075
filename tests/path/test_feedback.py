"""linux-dmabuf's later versions, with no DRM device. tests/guest has them with one."""

import os
import struct

import numpy as np
import pytest

from tests.support import reference
from tests.support.client import RED, fourcc, solid

DMABUF, PARAMS = "zwp_linux_dmabuf_v1", "zwp_linux_buffer_params_v1"
XRGB, NO_DEVICE, SAMPLING = fourcc("XRGB8888"), bytes(8), 2


@pytest.fixture
def server(serve):
    return serve("--device=none")


@pytest.mark.parametrize("version", [4, 5, 6])
def test_feedback_lists_every_format_as_linear(client, version):
    dmabuf = client.bind(DMABUF, version)
    feedbacks = dmabuf.get_default_feedback(), dmabuf.get_surface_feedback(client.surface())
    client.roundtrip()
    assert dmabuf.events == []
    for feedback in feedbacks:
        fd, size = feedback.last("format_table")
        table = list(struct.iter_unpack("I4xQ", os.pread(fd, size, 0)))
        (indices,) = feedback.last("tranche_formats")
        assert sorted(table[index] for index in np.frombuffer(indices, np.uint16)) == sorted(
            (fourcc(name), 0) for name in (*reference.RGB_FORMATS, *reference.YUV_FORMATS)
        )
        assert feedback.events[1:] == [
            ("main_device", NO_DEVICE),
            ("tranche_target_device", NO_DEVICE),
            ("tranche_flags", SAMPLING * (version == 6)),
            ("tranche_formats", indices),
            ("tranche_done",),
            ("done",),
        ]


def test_the_feedback_of_a_destroyed_surface_is_inert(serve):
    client = serve("--resend-feedback=2").connect()
    surface = client.surface()
    feedback = client[DMABUF].get_surface_feedback(surface)
    client[DMABUF].get_surface_feedback(surface).destroy()  # This one ends before the surface.
    surface.destroy()
    window = client.window()
    for _ in range(6):
        window.show(solid(RED))
    feedback.destroy()
    client.roundtrip()
    assert len(feedback.all("done")) == 1


def test_feedback_is_sent_again_on_demand(serve):
    client = serve("--resend-feedback=2").connect()
    window = client.window(solid(RED))
    feedback = client[DMABUF].get_surface_feedback(window.surface)
    for _ in range(6):
        window.show(solid(RED))
    client.roundtrip()
    assert len(feedback.all("done")) == len(feedback.all("format_table")) == 1 + 3


@pytest.mark.parametrize(
    ("device", "answer"), [(NO_DEVICE, "created"), (struct.pack("Q", 0xE2FF), "failed")]
)
def test_the_sampling_device_must_be_the_one_named(client, device, answer):
    params = client.params([(client.file(64), 0, 16)])
    params.set_sampling_device(device)
    params.create(4, 4, XRGB, 0)
    client.roundtrip()
    assert [event[0] for event in params.events] == [answer]


@pytest.mark.parametrize("size", [0, 4, 12])
def test_a_sampling_device_of_the_wrong_size(client, size):
    with client.refused(f"{PARAMS}.invalid_dev_t_size", f"not {size}"):
        client.params([]).set_sampling_device(bytes(size))


def test_a_modifier_that_feedback_did_not_list(client):
    with client.refused(f"{PARAMS}.invalid_format", "not advertised"):
        client.params([(client.file(64), 0, 16)], 1 << 56 | 1).create(4, 4, XRGB, 0)
