"""A client that draws bars in dumb buffers, with explicit sync. An argument names its fault."""

import mmap
import os
import sys

import numpy as np

from tests.device.probe import Node
from tests.support.client import Client, fourcc

SYNC = "wp_linux_drm_syncobj_manager_v1"
WIDTH, HEIGHT = 100, 96
BARS = np.random.default_rng(3).integers(0, 256, (WIDTH // 20, 4), np.uint8).repeat(20, axis=0)
fault = sys.argv[1] if sys.argv[1:] else None
client = Client(os.environ)
node = Node()
window = client.window()
sync = client[SYNC].get_surface(window.surface)


class Timeline:
    def __init__(self):
        self.handle = node.syncobj()
        self.proxy = client[SYNC].import_timeline(node.share(self.handle))


class Buffer:
    def __init__(self):
        handle, stride, size = node.dumb(WIDTH, HEIGHT)
        fd = node.export(handle)
        step = 4 * WIDTH if fault == "padded-strides" else stride
        with mmap.mmap(fd, size) as memory:
            for row in range(HEIGHT):
                memory[row * step : row * step + 4 * WIDTH] = BARS.tobytes()
        params = client.params([(fd, 0, stride)])
        params.create(WIDTH, HEIGHT, fourcc("XRGB8888"), 0)
        client.wait(lambda: params.events)
        if params.all("failed"):
            sys.exit("it has nothing to fall back on")
        (self.proxy,) = params.last("created")
        self.acquire, self.release, self.commits = Timeline(), Timeline(), 0

    @property
    def is_free(self):
        if fault == "explicit-sync":
            return len(self.proxy.events) == self.commits
        return node.query(self.release.handle) == self.commits

    def show(self):
        self.commits += 1
        sync.set_acquire_point(self.acquire.proxy, 0, self.commits)
        sync.set_release_point(self.release.proxy, 0, self.commits)
        node.signal(self.acquire.handle, self.commits)
        window.show(self.proxy)


buffers = [Buffer() for _ in range(3)]
while True:
    for buffer in buffers:
        while not buffer.is_free:
            client.dispatch_for(0.01)
        buffer.show()
