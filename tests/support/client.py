"""Windows, buffers and screenshots on top of the raw connection."""

import fcntl
import os
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import pytest
from pywayland.protocol.wayland import WlShm

from tests.support.formats import NOT_BY_WL_DRM, shm_stride_ratio
from tests.support.wire import INTERFACES, Connection, ProtocolError

EVERYTHING = 0, 0, 2**31 - 1, 2**31 - 1
PATHS = "shm", "wl_drm", "dmabuf"
RED, GREEN, BLUE, WHITE, BLACK = (255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 255), (0, 0, 0)
MATRICES = {"bt709": 2, "bt601": 4, "bt2020": 6}
RANGES = {"full": 1, "limited": 2}
SITINGS = {"left": 1, "center": 2, "topleft": 3, "top": 4, "bottomleft": 5, "bottom": 6}


def paths_of(format):
    return [path for path in PATHS if path != "wl_drm" or format not in NOT_BY_WL_DRM]


def shm_code(format):
    """From wayland.xml, not from the table under test."""
    return WlShm.format[format.lower()].value


def fourcc(format):
    return {0: 0x34325241, 1: 0x34325258}.get(shm_code(format), shm_code(format))


class Frame(NamedTuple):
    """A picture in some format: each plane as rows of bytes."""

    format: str
    width: int
    height: int
    planes: list


def argb(pixels, format="XRGB8888"):
    """From rows of (R, G, B) or (R, G, B, A)."""
    pixels = np.asarray(pixels, np.uint8)
    height, width, channels = pixels.shape
    alpha = pixels[..., 3:] if channels == 4 else np.full((height, width, 1), 0x5A, np.uint8)
    plane = np.dstack([pixels[..., 2::-1], alpha]).reshape(height, -1)
    return Frame("ARGB8888" if channels == 4 else format, width, height, [plane])


def solid(colour, width=32, height=32):
    return argb(np.full((height, width, len(colour)), colour))


class Window:
    def __init__(self, client, title=None):
        self.client = client
        self.surface = client.surface()
        self.xdg = client["xdg_wm_base"].get_xdg_surface(self.surface)
        self.xdg.handlers["configure"] = self.xdg.ack_configure
        self.toplevel = self.xdg.get_toplevel()
        if title:
            self.toplevel.set_title(title)
        self.surface.commit()
        client.wait(lambda: self.xdg.events)

    def show(self, content, damage=EVERYTHING):
        return self.client.show(self.surface, content, damage)

    def states(self):
        return set(np.frombuffer(self.toplevel.last("configure")[2], np.uint32))

    def child(self, x=0, y=0, parent=None):
        surface = self.client.surface()
        subsurface = self.client["wl_subcompositor"].get_subsurface(surface, parent or self.surface)
        subsurface.set_position(x, y)
        return surface, subsurface


class Client(Connection):
    def bind(self, name, version=None):
        proxy = super().bind(name, version)
        if name == "xdg_wm_base":
            proxy.handlers["ping"] = proxy.pong
        return proxy

    def surface(self):
        return self["wl_compositor"].create_surface()

    def window(self, content=None, title=None):
        window = Window(self, title)
        if content:
            window.show(content)
        return window

    def region(self, *rectangle):
        region = self["wl_compositor"].create_region()
        region.add(*rectangle)
        return region

    def label(self, surface, matrix=None, range="limited", siting=None):
        labels = self["wp_color_representation_manager_v1"].get_surface(surface)
        if matrix:
            labels.set_coefficients_and_range(MATRICES[matrix], RANGES[range])
        if siting:
            labels.set_chroma_location(SITINGS[siting])
        return labels

    def file(self, content, sealed=False):
        """A memfd with these bytes, or of this size."""
        fd = self.own(os.memfd_create("test", os.MFD_ALLOW_SEALING))
        os.ftruncate(fd, content) if isinstance(content, int) else os.write(fd, content)
        if sealed:
            fcntl.fcntl(fd, fcntl.F_ADD_SEALS, fcntl.F_SEAL_SHRINK)
        return fd

    def buffer(self, frame, path="shm", padding=0, offset=0, sealed=False, flags=0):
        """Lays the planes out in one file, with garbage in every unused byte."""
        widths = [plane.shape[1] for plane in frame.planes]
        if path == "shm":
            ratios = [shm_stride_ratio(frame.format, index) for index in range(len(widths))]
            first = widths[0] + padding
            while any(first * r % 1 or first * r < w for r, w in zip(ratios, widths, strict=True)):
                first += 1
            strides = [int(first * ratio) for ratio in ratios]
        else:
            strides = [width + padding * (index + 1) for index, width in enumerate(widths)]
        placement, end = [], offset
        for plane, stride in zip(frame.planes, strides, strict=True):
            placement.append((end, stride))
            end += stride * len(plane) + (0 if path == "shm" else offset)
        fd = self.file(np.random.default_rng(7).bytes(end), sealed)
        buffer = self.wrap(fd, frame[:3], placement, path, flags)
        buffer.fd, buffer.placement = fd, placement
        self.write(buffer, frame)
        return buffer

    def write(self, buffer, frame):
        for plane, (offset, stride) in zip(frame.planes, buffer.placement, strict=True):
            stored = np.frombuffer(os.pread(buffer.fd, stride * len(plane), offset), np.uint8)
            stored = stored.reshape(len(plane), stride).copy()
            stored[:, : plane.shape[1]] = plane
            os.pwrite(buffer.fd, stored.tobytes(), offset)

    def wrap(self, fd, shape, placement, path, flags=0):
        """A wl_buffer from exactly these numbers. `shape` is the format, width and height."""
        format, *size = shape
        if path == "shm":
            pool = self["wl_shm"].create_pool(fd, os.fstat(fd).st_size)
            buffer = pool.create_buffer(placement[0][0], *size, placement[0][1], shm_code(format))
            pool.destroy()
            return buffer
        if path == "wl_drm":
            numbers = [n for plane in [*placement, (0, 0), (0, 0)][:3] for n in plane]
            return self["wl_drm"].create_prime_buffer(fd, *size, fourcc(format), *numbers)
        params = self.params([(fd, *plane) for plane in placement])
        buffer = params.create_immed(*size, fourcc(format), flags)
        params.destroy()
        return buffer

    def params(self, planes, modifier=0):
        params = self["zwp_linux_dmabuf_v1"].create_params()
        for index, (fd, offset, stride) in enumerate(planes):
            params.add(fd, index, offset, stride, modifier >> 32, modifier)
        return params

    def commit(self, surface, content, damage=EVERYTHING):
        buffer = self.buffer(content) if isinstance(content, Frame) else content
        surface.attach(buffer, 0, 0)
        if damage:
            surface.damage_buffer(*damage)
        surface.commit()
        return buffer

    def show(self, surface, content, damage=EVERYTHING):
        """Commits, and waits for the frame."""
        callback = surface.frame()
        buffer = self.commit(surface, content, damage)
        self.wait(lambda: callback.events)
        return buffer

    def screen(self, *area):
        """The output, or x, y, width and height of it, as rows of RGB."""
        manager, output = self["zwlr_screencopy_manager_v1"], self["wl_output"]
        shot = (
            manager.capture_output_region(0, output, *area)
            if area
            else manager.capture_output(0, output)
        )
        self.wait(lambda: shot.all("buffer_done"))
        _, width, height, stride = shot.last("buffer")
        fd = os.memfd_create("screen")
        os.ftruncate(fd, stride * height)
        buffer = self.wrap(fd, ("XRGB8888", width, height), [(0, stride)], "shm")
        shot.copy(buffer)
        self.wait(lambda: shot.all("ready"))
        shot.destroy()
        buffer.destroy()
        pixels = np.frombuffer(os.pread(fd, stride * height, 0), np.uint8)
        os.close(fd)
        return pixels.reshape(height, width, 4)[..., 2::-1]

    def pixel(self, x=0, y=0):
        return tuple(self.screen(x, y, 1, 1)[0, 0].tolist())

    @contextmanager
    def refused(self, error, match="", on=None):
        """Expects "interface.name" by the end of the block, `on` another interface if given."""
        interface, name = error.split(".")
        with pytest.raises(ProtocolError, match=match or None) as caught:  # noqa: PT012
            yield
            self.roundtrip()
        expected = on or interface, INTERFACES[interface].error[name]
        assert (caught.value.interface, caught.value.code) == expected, caught.value
