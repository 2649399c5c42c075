"""Asks a DRM device and /dev/udmabuf many questions, and prints their answers as JSON.

It shares no code with wlplanes, and runs on a kernel's device as well as on the virtual one. An
answer is a value, or the name of an errno. kernel.json has those of Linux 6.12 with virtio-gpu:

    ./run.sh vm --gpu 2d -- python -m tests.device.probe
"""

import ctypes
import errno
import fcntl
import json
import mmap
import os
import select
import socket
import stat
import struct
import threading
import time
from array import array

CARD, RENDER = "/dev/dri/card0", "/dev/dri/renderD128"
PAGE = 4096
SECOND = 10**9
ALL, FOR_SUBMIT, AVAILABLE = 1, 2, 4  # The flags of a wait.
ANSWERS = {}
libc = ctypes.CDLL(None, use_errno=True)


def ask(question, action):
    assert question not in ANSWERS, question
    try:
        ANSWERS[question] = action()
    except OSError as error:
        ANSWERS[question] = errno.errorcode[error.errno]


def checked(result):
    if result == -1:
        raise OSError(ctypes.get_errno(), "")
    return result


def request(fd, letter, number, layout, *values, direction=3):
    """Returns the struct as the device has left it."""
    argument = bytearray(struct.pack(layout, *values))
    fcntl.ioctl(fd, direction << 30 | len(argument) << 16 | ord(letter) << 8 | number, argument)
    return struct.unpack(layout, argument)


def is_ready(fd, event=select.POLLIN, milliseconds=0):
    poller = select.poll()
    poller.register(fd, event)
    return bool(poller.poll(milliseconds))


def in_child(work):
    """Runs it in a forked process, and waits for that."""
    pid = os.fork()
    if pid == 0:
        try:
            work()
        finally:
            os._exit(0)
    os.waitpid(pid, 0)


def through_a_socket(fd):
    left, right = socket.socketpair()
    socket.send_fds(left, [b"."], [fd])
    return socket.recv_fds(right, 1, 1)[1][0]


def peek(fd, offset=0, size=PAGE, protection=mmap.PROT_READ, flags=mmap.MAP_SHARED):
    """The first bytes of a mapping. Python's own mmap would check the size for itself."""
    libc.mmap.restype = ctypes.c_long
    size, offset = ctypes.c_size_t(size), ctypes.c_long(offset)
    address = checked(libc.mmap(None, size, protection, flags, fd, offset))
    return ctypes.string_at(address, 4).hex()


def poke(fd, content, offset=0):
    with mmap.mmap(fd, PAGE, offset=offset) as memory:
        memory[: len(content)] = content


def is_on_the_dmabuf_filesystem(fd):
    status = (ctypes.c_long * 32)()
    checked(libc.fstatfs(fd, status))
    return status[0] == 0x444D4142


def memfd(pages=4, seals=fcntl.F_SEAL_SHRINK):
    """Each page begins with its own number."""
    fd = os.memfd_create("probe", os.MFD_ALLOW_SEALING)
    os.ftruncate(fd, pages * PAGE)
    for page in range(min(pages, 4)):
        os.pwrite(fd, bytes([page]), page * PAGE)
    fcntl.fcntl(fd, fcntl.F_ADD_SEALS, seals)
    return fd


def udmabuf(memory, offset=0, size=PAGE, flags=1):
    argument = bytearray(struct.pack("iIQQ", memory, flags, offset, size))
    with open("/dev/udmabuf", "r+b", buffering=0) as device:  # noqa: PTH123
        return fcntl.ioctl(device, 0x40187542, argument)


class Node:
    def __init__(self, path=CARD, fd=None):
        self.fd = os.open(path, os.O_RDWR) if fd is None else fd

    def call(self, number, layout, *values):
        return request(self.fd, "d", number, layout, *values)

    def name(self):
        room = array("B", bytes(64))
        length = self.call(0x00, "3i6Q", 0, 0, 0, 64, room.buffer_info()[0], 0, 0, 0, 0)[3]
        return room.tobytes()[:length].decode()

    def capability(self, which):
        return self.call(0x0C, "2Q", which, 0)[1]

    def dumb(self, width=32, height=32, bits=32):
        """Returns the handle, the stride and the size."""
        return self.call(0xB2, "6IQ", height, width, bits, 0, 0, 0, 0)[4:]

    def map_offset(self, handle):
        return self.call(0xB3, "2IQ", handle, 0, 0)[2]

    def close(self, handle):
        self.call(0x09, "2I", handle, 0)

    def export(self, handle, flags=os.O_RDWR | os.O_CLOEXEC):
        return self.call(0x2D, "2Ii", handle, flags, -1)[2]

    def take(self, fd):
        return self.call(0x2E, "2Ii", 0, 0, fd)[0]

    def syncobj(self, flags=0):
        return self.call(0xBF, "2I", 0, flags)[0]

    def destroy(self, handle):
        self.call(0xC0, "2I", handle, 0)

    def share(self, handle, flags=0):
        return self.call(0xC1, "2IiI", handle, flags, -1, 0)[2]

    def adopt(self, fd, flags=0, handle=0):
        return self.call(0xC2, "2IiI", handle, flags, fd, 0)[0]

    def on_points(self, number, layout, points, *rest):
        """`points` has one for each handle. Returns the struct, and the points afterwards."""
        handles, values = array("I", points), array("Q", points.values())
        addresses = handles.buffer_info()[0], values.buffer_info()[0]
        return self.call(number, layout, *addresses, *rest), values

    def signal(self, handle, point):
        self.on_points(0xCD, "2Q2I", {handle: point}, 1, 0)

    def query(self, handle, flags=0):
        return self.on_points(0xCB, "2Q2I", {handle: 0}, 1, flags)[1][0]

    def wait(self, points, flags=0, seconds=0):
        """Returns the index of the first that is signalled."""
        deadline = time.monotonic_ns() + int(seconds * SECOND) if seconds else 0
        return self.on_points(0xCA, "2Qq4I", points, deadline, len(points), flags, 0, 0)[0][5]

    def binary(self, number, handle, layout="Q2I", rest=(1, 0)):
        handles = array("I", [handle])
        self.call(number, layout, handles.buffer_info()[0], *rest)

    def binary_wait(self, handle, flags=0):
        self.binary(0xC3, handle, "Qq4I", (0, 1, flags, 0, 0))

    def transfer(self, source, source_point, target, target_point):
        self.call(0xCC, "2I2Q2I", source, target, source_point, target_point, 0, 0)

    def watch(self, handle, point, flags=0, fd=None):
        fd = os.eventfd(0) if fd is None else fd
        self.call(0xCF, "2IQiI", handle, flags, point, fd, 0)
        return fd


def nodes():
    for path in CARD, RENDER:
        for way, status in ("stat", os.stat(path)), ("fstat", os.fstat(Node(path).fd)):  # noqa: PTH116
            numbers = os.major(status.st_rdev), os.minor(status.st_rdev)
            ANSWERS[f"{way} of {path}"] = [stat.S_ISCHR(status.st_mode), *numbers]
    card, render = Node(), Node(RENDER)
    ask("the driver's name", card.name)
    names = {"card0", "renderD128"}
    ask("/dev/dri lists both", lambda: names <= set(os.listdir("/dev/dri")))  # noqa: PTH208
    ask("a node that is not there", lambda: Node("/dev/dri/card7"))
    ask("a seek on a node", lambda: os.lseek(card.fd, 5, os.SEEK_SET))
    ask("a write to a node", lambda: os.write(card.fd, b"."))
    ask("epoll of a node", lambda: select.epoll().register(card.fd))
    ask("a node is readable", lambda: is_ready(card.fd))
    for name, which in ("dumb buffers", 1), ("PRIME", 5), ("syncobjs", 0x13), ("timelines", 0x14):
        ask(f"the capability of {name}", lambda which=which: render.capability(which))
    ask("the capability of a cursor's width", lambda: render.capability(8))
    ask("an unknown request", lambda: card.call(0xFE, "Q", 0))
    ask("a request with no struct", lambda: checked(libc.ioctl(card.fd, 0xC010640C, None)))
    ask("a longer struct", lambda: card.call(0x0C, "3Q", 5, 0, 7))
    ask("a magic number of the render node", lambda: render.call(0x02, "I", 0))
    ask("a display of the render node", lambda: render.call(0xA0, "8Q", *[0] * 8))
    ask("a display of the card node", lambda: len(card.call(0xA0, "8Q", *[0] * 8)))
    ask("a DRM request to a memfd", lambda: Node(fd=memfd()).name())

    libdrm = ctypes.CDLL("libdrm.so.2")
    for function in "drmGetRenderDeviceNameFromFd", "drmGetPrimaryDeviceNameFromFd":
        getattr(libdrm, function).restype = ctypes.c_char_p
        ask(function, lambda function=function: getattr(libdrm, function)(card.fd).decode())
    ask("drmGetNodeTypeFromFd", lambda: [libdrm.drmGetNodeTypeFromFd(n.fd) for n in (card, render)])
    ask("drmGetDevices2 finds it", lambda: libdrm.drmGetDevices2(0, None, 0) > 0)
    ask("drmIsMaster of the render node", lambda: libdrm.drmIsMaster(render.fd))


def dumb_buffers():
    node, other = Node(), Node()
    ask("a dumb buffer", lambda: node.dumb(33, 70))
    ask("the next handle", lambda: node.dumb()[0])
    ask("a handle in another opening", lambda: other.map_offset(1))
    ask("a handle in a duplicate", lambda: Node(fd=os.dup(node.fd)).map_offset(1) > 0)
    ask("the first handle of another opening", lambda: other.dumb()[0])
    ask("a dumb buffer of no width", lambda: node.dumb(0, 1))
    ask("a dumb buffer of 16 GiB", lambda: node.dumb(65536, 65536))
    ask("a dumb buffer of 8 bits", lambda: node.dumb(bits=8)[1:])
    ask("a dumb buffer of the render node", lambda: Node(RENDER).dumb()[1:])

    offset = node.map_offset(2)
    ask("a new dumb buffer's bytes", lambda: peek(node.fd, offset))
    in_child(lambda: poke(node.fd, b"\1\2\3\4", offset))
    ask("what a child has written", lambda: peek(node.fd, offset))
    ask("a mapping past a dumb buffer's end", lambda: peek(node.fd, offset, 2 * PAGE))
    ask("a private mapping of one", lambda: peek(node.fd, offset, protection=3, flags=2))
    ask("a mapping of no buffer", lambda: peek(node.fd))
    ask("closing a handle", lambda: node.close(1))
    ask("closing it again", lambda: node.close(1))
    ask("destroying handle 0", lambda: node.call(0xB4, "I", 0))
    ask("a handle is used again", lambda: node.dumb()[0])

    parent = Node()
    parent.dumb()
    in_child(parent.dumb)
    ask("a handle that a child has made", lambda: parent.map_offset(2) > 0)


def dmabufs():
    node, other = Node(), Node()
    handle = node.dumb(32, 64)[0]
    fd = node.export(handle)
    poke(fd, b"\5\6\7\10")
    ask("a dma-buf's file system", lambda: is_on_the_dmabuf_filesystem(fd))
    ask("that through a socket", lambda: is_on_the_dmabuf_filesystem(through_a_socket(fd)))
    ask("a memfd's file system", lambda: is_on_the_dmabuf_filesystem(memfd()))
    ask("a dma-buf's status", lambda: [stat.S_ISREG(os.fstat(fd).st_mode), os.fstat(fd).st_size])
    for whence in "SEEK_END", "SEEK_SET", "SEEK_CUR":
        ask(f"{whence} on a dma-buf", lambda whence=whence: os.lseek(fd, 0, getattr(os, whence)))
    ask("a seek into a dma-buf", lambda: os.lseek(fd, 1, os.SEEK_SET))
    ask("a dma-buf's bytes by its handle", lambda: peek(node.fd, node.map_offset(handle)))
    ask("a mapping past a dma-buf's end", lambda: peek(fd, PAGE, 2 * PAGE))
    ask("a dma-buf is ready", lambda: [is_ready(fd), is_ready(fd, select.POLLOUT)])
    ask("epoll of a dma-buf", lambda: select.epoll().register(fd))
    ask("pread of a dma-buf", lambda: os.pread(fd, 1, 0).hex())
    ask("pwrite of a dma-buf", lambda: os.pwrite(fd, b"\5", 0))
    ask("a dma-buf's seals", lambda: fcntl.fcntl(fd, fcntl.F_GET_SEALS))
    ask("cutting a dma-buf short", lambda: os.ftruncate(fd, 0))
    for flags in 0, 1, 3, 7, 9:
        ask(f"sync with flags {flags}", lambda f=flags: request(fd, "b", 0, "Q", f, direction=1))
    ask("sync of a memfd", lambda: request(memfd(), "b", 0, "Q", 1, direction=1))

    ask("two exports are one file", lambda: os.path.sameopenfile(fd, node.export(handle)))
    ask("exports close on exec", lambda: not os.get_inheritable(fd))
    ask("an export that does not", lambda: os.get_inheritable(node.export(handle, os.O_RDWR)))
    ask("an export with other flags", lambda: node.export(handle, os.O_APPEND))
    ask("an export of no handle", lambda: node.export(99))
    read_only = node.export(node.dumb()[0], os.O_CLOEXEC)
    ask("reading a read-only export", lambda: peek(read_only))
    ask("writing a read-only export", lambda: peek(read_only, protection=3))

    ask("an import by its exporter", lambda: node.take(fd) == handle)
    ask("two imports", lambda: [other.take(fd), other.take(through_a_socket(fd))])
    node.close(handle)
    os.close(fd)
    ask("an import outlives its exporter", lambda: peek(other.fd, other.map_offset(1)))
    ask("an import of a memfd", lambda: other.take(memfd()))
    ask("an import of a syncobj", lambda: other.take(other.share(other.syncobj())))
    ask("an import of no fd", lambda: other.take(999))


def udmabufs():
    memory = memfd()
    fd = udmabuf(memory, PAGE, 2 * PAGE)
    ask("a udmabuf's file system", lambda: is_on_the_dmabuf_filesystem(fd))
    ask("its memfd's file system", lambda: is_on_the_dmabuf_filesystem(memory))
    ask("its memfd's size", lambda: [os.lseek(memory, 0, os.SEEK_END), os.fstat(memory).st_size])
    ask("a udmabuf's size", lambda: [os.lseek(fd, 0, os.SEEK_END), os.fstat(fd).st_size])
    ask("a udmabuf's pages", lambda: [peek(fd), peek(through_a_socket(fd), PAGE)])
    ask("a mapping past a udmabuf's end", lambda: peek(fd, 2 * PAGE))
    poke(fd, b"\11")
    ask("a write reaches the memfd", lambda: os.pread(memory, 1, PAGE).hex())
    ask("two parts are one file", lambda: os.path.sameopenfile(fd, udmabuf(memory)))
    ask("a udmabuf and its memfd are one", lambda: os.path.sameopenfile(udmabuf(memory), memory))
    ask("a udmabuf closes on exec", lambda: not os.get_inheritable(fd))
    ask("one that does not", lambda: os.get_inheritable(udmabuf(memory, flags=0)))
    ask("a udmabuf at an odd offset", lambda: udmabuf(memory, offset=1))
    ask("a udmabuf of an odd size", lambda: udmabuf(memory, size=100))
    ask("a udmabuf of no size", lambda: udmabuf(memory, size=0))
    ask("a udmabuf past its memfd", lambda: udmabuf(memory, 4 * PAGE))
    ask("a udmabuf of 65 MiB", lambda: udmabuf(memfd(65 * 256), size=65 << 20))
    ask("a udmabuf of a memfd that can shrink", lambda: udmabuf(memfd(seals=0)))
    unwritable = memfd(seals=fcntl.F_SEAL_SHRINK | fcntl.F_SEAL_WRITE)
    ask("a udmabuf of a memfd that cannot be written", lambda: udmabuf(unwritable))
    ask("a udmabuf of a pipe", lambda: udmabuf(os.pipe()[0]))
    ask("a udmabuf of a udmabuf", lambda: udmabuf(fd))
    ask("a udmabuf of no fd", lambda: udmabuf(999))
    pieces = bytearray(struct.pack("2I" + "i4xQQ" * 2, 1, 2, memory, 0, PAGE, memory, 0, PAGE))
    device = os.open("/dev/udmabuf", os.O_RDWR)
    ask("a udmabuf of several pieces", lambda: fcntl.ioctl(device, 0x40087543, pieces) > 0)
    ask("an import of a udmabuf", lambda: Node().take(fd))


def timelines():
    node = Node(RENDER)
    first, second = node.syncobj(), node.syncobj()
    ask("the first syncobjs", lambda: [first, second])
    ask("a syncobj with other flags", lambda: node.syncobj(2))
    ask("a syncobj in another opening", lambda: Node(RENDER).query(first))
    ask("a new timeline's point", lambda: node.query(first))
    for flags in 0, FOR_SUBMIT, AVAILABLE, 16:
        ask(f"a wait with flags {flags}", lambda flags=flags: node.wait({first: 1}, flags))
    ask("a wait for point 0", lambda: node.wait({first: 0}, FOR_SUBMIT))
    ask("a wait that runs out", lambda: node.wait({first: 1}, FOR_SUBMIT, seconds=0.05))
    ask("a wait for no handle", lambda: node.wait({99: 1}))
    ask("a wait for nothing", lambda: node.wait({}))
    node.signal(first, 5)
    ask("a signalled point", lambda: [node.query(first), node.query(first, 1)])
    ask("points up to it", lambda: [node.wait({first: point}) for point in (0, 3, 5)])
    ask("the point after it", lambda: node.wait({first: 6}, FOR_SUBMIT))
    ask("a wait for any", lambda: node.wait({second: 1, first: 5}, FOR_SUBMIT))
    ask("a wait for all", lambda: node.wait({second: 1, first: 5}, FOR_SUBMIT | ALL))
    ask("signalling a lower point", lambda: [node.signal(first, 2), node.query(first)])
    ask("a point past 32 bits", lambda: [node.signal(first, 1 << 40), node.query(first)])
    ask("a query with other flags", lambda: node.query(first, 2))
    ask("signalling no handle", lambda: node.signal(99, 1))
    ask("a transfer", lambda: [node.transfer(first, 5, second, 9), node.query(second)])
    ask("a transfer of a later point", lambda: node.transfer(second, 10, first, 1 << 41))
    ask("a reset", lambda: [node.binary(0xC4, second), node.query(second)])
    ask("a binary wait with no fence", lambda: node.binary_wait(second))
    ask("a binary signal", lambda: [node.binary(0xC5, second), node.binary_wait(second)])
    ask("a syncobj that is made signalled", lambda: node.binary_wait(node.syncobj(1)))
    ask("destroying a syncobj", lambda: node.destroy(second))
    ask("destroying it again", lambda: node.destroy(second))


def shared_timelines():
    node = Node(RENDER)
    handle = node.syncobj()
    fd = through_a_socket(node.share(handle))

    def signal_from_afar(point):
        other = Node()
        other.signal(other.adopt(fd), point)

    def soon(point):
        threading.Timer(0.05, signal_from_afar, [point]).start()

    ask("each import has a handle", lambda: [node.adopt(fd), node.adopt(fd)])
    ask("a memfd as a syncobj", lambda: node.adopt(memfd()))
    ask("no fd as a syncobj", lambda: node.adopt(999))
    ask("sharing no handle", lambda: node.share(99))
    ask("a mapping of a syncobj", lambda: peek(fd))
    ask("a seek on a syncobj", lambda: os.lseek(fd, 0, os.SEEK_END))
    wakes = [node.watch(handle, point) for point in (1, 2, 3)]
    ask("eventfds before their points", lambda: [is_ready(wake) for wake in wakes])
    in_child(lambda: signal_from_afar(2))
    ask("a point that a child has signalled", lambda: node.query(handle))
    ask("eventfds up to it", lambda: [is_ready(wake, milliseconds=20_000) for wake in wakes[:2]])
    ask("the eventfd after it", lambda: is_ready(wakes[2], milliseconds=50))
    ask("an eventfd for a point that is past", lambda: os.eventfd_read(node.watch(handle, 1)))
    ask("an eventfd for no handle", lambda: node.watch(0, 1, fd=-1))
    ask("an eventfd with other flags", lambda: node.watch(handle, 1, flags=1))
    ask("a pipe as an eventfd", lambda: node.watch(handle, 1, fd=os.pipe()[1]))
    ask("no fd as an eventfd", lambda: node.watch(handle, 1, fd=999))
    soon(3)
    ask("a wait that is woken", lambda: node.wait({handle: 3}, FOR_SUBMIT, seconds=20))
    soon(4)
    points = {node.syncobj(): 1, handle: 4}
    ask("a wait for any that is woken", lambda: node.wait(points, FOR_SUBMIT, seconds=20))
    binary = node.syncobj()
    wake = node.watch(binary, 0)
    node.binary(0xC5, binary)
    node.binary(0xC4, binary)
    ask("an eventfd whose fence is reset at once", lambda: is_ready(wake, milliseconds=20_000))
    ask("an eventfd that comes after that", lambda: is_ready(node.watch(binary, 0)))
    wake = node.watch(handle, 5)
    node.destroy(handle)
    time.sleep(0.2)
    signal_from_afar(5)
    ask("an eventfd whose handle is destroyed", lambda: is_ready(wake, milliseconds=200))


def sync_files():
    node = Node()
    handle = node.syncobj()
    dmabuf = node.export(node.dumb()[0])

    def status(fd):
        return request(fd, ">", 4, "32si3IQ", b"", 0, 0, 0, 0, 0)[1]

    def has_a_time(fd):
        fence = array("Q", bytes(80))
        request(fd, ">", 4, "32si3IQ", b"", 0, 0, 1, 0, fence.buffer_info()[0])
        return 0 < fence[9] <= time.monotonic_ns()

    def merge(first, second):
        return request(first, ">", 3, "32s2i2I", b"both", second, 0, 0, 0)[2]

    def attach(fd):
        request(dmabuf, "b", 3, "Ii", 2, fd, direction=1)

    ask("a sync file of no fence", lambda: node.share(handle, 1))
    node.signal(handle, 1)
    fence = node.share(handle, 1)
    ask("a sync file has signalled", lambda: [is_ready(fence), status(fence)])
    ask("epoll of a sync file", lambda: select.epoll().register(fence))
    ask("its fence has a time", lambda: has_a_time(fence))
    ask("a dma-buf's sync file", lambda: status(request(dmabuf, "b", 2, "Ii", 1, -1)[1]))
    ask("that with no flags", lambda: request(dmabuf, "b", 2, "Ii", 0, -1))
    ask("merged sync files", lambda: status(merge(fence, fence)))
    ask("a memfd merged", lambda: merge(fence, memfd()))
    ask("a sync file into a dma-buf", lambda: attach(fence))
    ask("a memfd into a dma-buf", lambda: attach(memfd()))
    ask(
        "a sync file into a syncobj", lambda: node.binary_wait(node.adopt(fence, 1, node.syncobj()))
    )
    ask("a memfd into a syncobj", lambda: node.adopt(memfd(), 1, handle))
    ask("a sync file as a syncobj", lambda: node.adopt(fence))


if __name__ == "__main__":
    for part in nodes, dumb_buffers, dmabufs, udmabufs, timelines, shared_timelines, sync_files:
        part()
    rows = (f"{json.dumps(question)}: {json.dumps(answer)}" for question, answer in ANSWERS.items())
    print("{", ",\n".join(rows), "}", sep="\n")
