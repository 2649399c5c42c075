"""The least client that sends moving YUV: NV12, from two buffers, by wl_shm.

    wlplanes run -- python examples/minimal_client.py

It shows colour bars, steps of grey, and a square that moves one step in each frame. It runs until
its window is closed. Read it top to bottom; docs/lesson/ explains each part.
"""

import atexit
import itertools
import mmap
import os
import signal
import sys
from types import SimpleNamespace

from pywayland.client import Display
from pywayland.protocol.color_representation_v1 import (
    WpColorRepresentationManagerV1,
    WpColorRepresentationSurfaceV1,
)
from pywayland.protocol.wayland import WlCompositor, WlShm
from pywayland.protocol.xdg_shell import XdgWmBase

# Where the bytes lie. NV12 is a plane of Y, then a plane with a U and a V for each 2x2 pixels.

FORMAT = WlShm.format.nv12
WIDTH = 320
HEIGHT = 180
STRIDE = 320  # The bytes from one row to the next. Any more than a row needs are padding.
CHROMA_OFFSET = STRIDE * HEIGHT  # wl_shm cannot be told this, so it has to be just here.
BUFFER_BYTES = CHROMA_OFFSET + STRIDE * HEIGHT // 2
BUFFER_COUNT = 2

# What the bytes mean. The label tells the compositor which numbers `to_yuv` has used.

MATRIX_LABEL = WpColorRepresentationSurfaceV1.coefficients.bt601
RANGE_LABEL = WpColorRepresentationSurfaceV1.range.limited


def to_yuv(red, green, blue):
    """The bytes Y, U and V of a colour whose parts run from 0 to 1."""
    luma = 0.299 * red + 0.587 * green + 0.114 * blue  # These weights are BT.601's.
    # The divisors make each difference run from -0.5 to 0.5.
    blueness = (blue - luma) / 1.772
    redness = (red - luma) / 1.402
    # In limited range, Y runs from 16 to 235, and U and V from 16 to 240.
    y = 16 + 219 * luma
    u = 128 + 224 * blueness
    v = 128 + 224 * redness
    return round(y), round(u), round(v)


# The picture. Its bars are at three quarters of full strength, so that errors are not clipped away.

BARS = [
    to_yuv(0.75, 0.75, 0.75),  # Grey
    to_yuv(0.75, 0.75, 0),  # Yellow
    to_yuv(0, 0.75, 0.75),  # Cyan
    to_yuv(0, 0.75, 0),  # Green
    to_yuv(0.75, 0, 0.75),  # Magenta
    to_yuv(0.75, 0, 0),  # Red
    to_yuv(0, 0, 0.75),  # Blue
    to_yuv(0, 0, 0),  # Black
]
STEPS = 16
GREYS = [to_yuv(level / 255, level / 255, level / 255) for level in range(0, 256, 17)]
BLACK = to_yuv(0, 0, 0)
ORANGE = to_yuv(1, 0.5, 0)


def stripes(colours):
    """One row of pixels, shared equally among these colours."""
    return [colours[x * len(colours) // WIDTH] for x in range(WIDTH)]


def picture(number):
    """The rows of one picture. Each is a list of pixels, and each pixel is a (Y, U, V)."""
    track = [BLACK] * STEPS
    track[number % STEPS] = ORANGE
    ninth = HEIGHT // 9
    rows = [stripes(BARS)] * (HEIGHT - 3 * ninth)
    rows += [stripes(GREYS)] * (2 * ninth)
    rows += [stripes(track)] * ninth
    return rows


def write(memory, address, values):
    memory[address : address + len(values)] = bytes(values)


def draw(memory, offset, rows):
    """Stores a picture as NV12, in the buffer that starts at `offset`."""
    for row_number, row in enumerate(rows):
        luma = [y for y, u, v in row]
        write(memory, offset + row_number * STRIDE, luma)

    # Each 2x2 block takes the colour of its top left pixel. An encoder would take an average.
    for row_number, row in enumerate(rows[::2]):
        chroma = []
        for _y, u, v in row[::2]:
            chroma += [u, v]
        write(memory, offset + CHROMA_OFFSET + row_number * STRIDE, chroma)


# Connect, and learn which globals the compositor offers.

signal.signal(signal.SIGINT, signal.SIG_DFL)  # Python's own Ctrl+C cannot end a wait in libwayland.
display = Display()
try:
    display.connect()  # The variable WAYLAND_DISPLAY names the socket.
except ValueError:
    sys.exit("cannot connect to a Wayland compositor")
atexit.register(display.disconnect)  # Left to Python, objects could be freed after their display.

offered = {}  # The number by which the registry knows each global.
state = SimpleNamespace(configured=False, may_draw=False, closed=False)


def on_global(_registry, number, interface_name, _version):
    offered[interface_name] = number


def bind(interface, version):
    """Makes an object of our own, through which to use a global."""
    if interface.name not in offered:
        sys.exit(f"the compositor does not offer {interface.name}")
    return registry.bind(offered[interface.name], interface, version)


def wait_until(condition):
    """Sends our requests, which were only queued, and handles events until the condition holds."""
    while not condition():
        try:
            display.dispatch(block=True)
        except RuntimeError:
            sys.exit("the compositor closed the connection")
        if state.closed:
            sys.exit()


registry = display.get_registry()
registry.dispatcher["global"] = on_global
display.roundtrip()  # This returns once all that we have asked so far is answered.

compositor = bind(WlCompositor, 4)
wm_base = bind(XdgWmBase, 1)
wm_base.dispatcher["ping"] = lambda _, serial: wm_base.pong(serial)  # Or we are taken to have hung.

formats = set()
shm = bind(WlShm, 1)
shm.dispatcher["format"] = lambda _, code: formats.add(code)
display.roundtrip()
if FORMAT not in formats:  # Only ARGB8888 and XRGB8888 are sure to be there.
    sys.exit(f"the compositor does not take {FORMAT.name.upper()} by wl_shm")

# Make a surface, and make that a window.


def on_configure(_xdg_surface, serial):
    xdg_surface.ack_configure(serial)
    state.configured = True


def on_close(_toplevel):
    state.closed = True


surface = compositor.create_surface()
xdg_surface = wm_base.get_xdg_surface(surface)
xdg_surface.dispatcher["configure"] = on_configure
toplevel = xdg_surface.get_toplevel()
toplevel.dispatcher["close"] = on_close
toplevel.set_title("minimal client")
# With the least size equal to the greatest, a compositor knows not to resize us.
toplevel.set_min_size(WIDTH, HEIGHT)
toplevel.set_max_size(WIDTH, HEIGHT)
surface.commit()  # A first commit has no buffer. It asks for the configure that allows one.
wait_until(lambda: state.configured)

# Label the colour, if the compositor knows our label. If not, it will guess.

if WpColorRepresentationManagerV1.name in offered:
    labels = set()
    manager = bind(WpColorRepresentationManagerV1, 1)
    manager.dispatcher["supported_coefficients_and_ranges"] = lambda _, *pair: labels.add(pair)
    display.roundtrip()
    if (MATRIX_LABEL, RANGE_LABEL) in labels:
        representation = manager.get_surface(surface)
        representation.set_coefficients_and_range(MATRIX_LABEL, RANGE_LABEL)

# Share a file with the compositor, and cut the buffers out of it.

pool_bytes = BUFFER_COUNT * BUFFER_BYTES
fd = os.memfd_create("pixels")  # A file that lives in memory, and has no path.
os.ftruncate(fd, pool_bytes)
memory = mmap.mmap(fd, pool_bytes)
pool = shm.create_pool(fd, pool_bytes)

free_buffers = []  # Those that we may draw in.
offsets = {}  # Where each buffer starts in the file.


def on_release(buffer):
    free_buffers.append(buffer)


for index in range(BUFFER_COUNT):
    offset = index * BUFFER_BYTES
    buffer = pool.create_buffer(offset, WIDTH, HEIGHT, STRIDE, FORMAT)
    buffer.dispatcher["release"] = on_release
    offsets[buffer] = offset
    free_buffers.append(buffer)

# Draw, commit, and wait to be told to draw again.


def on_frame_done(callback, _milliseconds):
    callback.destroy()
    state.may_draw = True


for number in itertools.count():
    wait_until(lambda: free_buffers)
    buffer = free_buffers.pop(0)
    draw(memory, offsets[buffer], picture(number))

    surface.attach(buffer, 0, 0)
    surface.damage_buffer(0, 0, WIDTH, HEIGHT)
    callback = surface.frame()  # It belongs to the next commit, so it must come first.
    callback.dispatcher["done"] = on_frame_done
    surface.commit()

    state.may_draw = False
    wait_until(lambda: state.may_draw)
