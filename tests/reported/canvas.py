"""A surface with the shared-memory buffers that it shows."""

import os

from tests.reported import picture

ARGB8888 = 0
XRGB8888 = 1
BYTES_PER_PIXEL = 4
BUFFER_SCALE_SINCE = 3
DAMAGE_BUFFER_SINCE = 4


class Buffer:
    """It is `busy` from when it is filled until the compositor releases it."""

    def __init__(self, shm, size, format):
        width, height = size
        stride = width * BYTES_PER_PIXEL
        self.size = size
        self.busy = False
        self.fd = os.memfd_create("pixels")
        os.ftruncate(self.fd, stride * height)
        pool = shm.create_pool(self.fd, stride * height)
        self.proxy = pool.create_buffer(0, width, height, stride, format)
        pool.destroy()

    def destroy(self):
        self.proxy.destroy()
        os.close(self.fd)


class Canvas:
    def __init__(self, application, format=XRGB8888):
        self.shm = application.shm
        self.format = format
        self.surface = application.compositor.create_surface()
        self.viewport = None
        if application.scales_fractionally:
            self.viewport = application.viewporter.get_viewport(self.surface)
        self.buffers = []
        self.buffer_size = None

    def busy_buffers(self):
        return sum(buffer.busy for buffer in self.buffers if buffer.size == self.buffer_size)

    def fill(self, pixels):
        """Returns a buffer that holds these pixels."""
        self.buffer_size = picture.size_of(pixels)
        self.drop_outgrown_buffers()
        idle = [buffer for buffer in self.buffers if not buffer.busy]
        buffer = idle[0] if idle else self.add_buffer()
        os.pwrite(buffer.fd, pixels.tobytes(), 0)
        buffer.busy = True
        return buffer

    def add_buffer(self):
        buffer = Buffer(self.shm, self.buffer_size, self.format)
        buffer.proxy.handlers["release"] = lambda: self.on_release(buffer)
        self.buffers.append(buffer)
        return buffer

    def on_release(self, buffer):
        buffer.busy = False
        self.drop_outgrown_buffers()

    def drop_outgrown_buffers(self):
        for buffer in list(self.buffers):
            if not buffer.busy and buffer.size != self.buffer_size:
                self.buffers.remove(buffer)
                buffer.destroy()

    def commit(self, buffer, size, scale):
        """Shows the buffer at a logical size."""
        if self.viewport:
            self.viewport.set_destination(*size)
        elif self.surface.version >= BUFFER_SCALE_SINCE:
            self.surface.set_buffer_scale(scale)
        self.surface.attach(buffer.proxy, 0, 0)
        if self.surface.version >= DAMAGE_BUFFER_SINCE:
            self.surface.damage_buffer(0, 0, *buffer.size)
        else:
            self.surface.damage(0, 0, *size)
        self.surface.commit()

    def show(self, pixels, size, scale):
        self.commit(self.fill(pixels), size, scale)

    def destroy(self):
        if self.viewport:
            self.viewport.destroy()
        self.surface.destroy()
        while self.buffers:
            self.buffers.pop().destroy()
