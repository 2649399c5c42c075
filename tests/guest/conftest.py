import pytest

from compositor.buffers.formats import BY_NAME
from compositor.buffers.geometry import stacked_geometry
from compositor.drm.allocators import allocator_for
from tests.support.client import fourcc
from tests.support.egl import driver


@pytest.fixture
def real_buffer():
    """Makes a wl_buffer of real dma-bufs."""
    natives = []

    def make(client, frame, path="dmabuf", separate=False, padding=0, offset=0):
        geometry = stacked_geometry(
            BY_NAME[frame.format], frame.width, frame.height, padding, offset
        )
        allocator = allocator_for(driver().device, has_gpu=not driver().is_software)
        natives.append(native := allocator.allocate(geometry, separate))
        assert all(memory.is_dmabuf for memory in native.memories)
        for index, plane in enumerate(frame.planes):
            native.write(index, plane.tobytes())
        if path == "wl_drm":
            buffer = client.wrap(
                native.memories[0].fd, frame[:3], list(native.geometry.planes), path
            )
        else:
            planes = [
                (m.fd, *p) for m, p in zip(native.memories, native.geometry.planes, strict=True)
            ]
            buffer = client.params(planes).create_immed(
                frame.width, frame.height, fourcc(frame.format), 0
            )
        buffer.native = native
        return buffer

    yield make
    for native in natives:
        native.drop()
