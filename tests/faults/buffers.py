"""Clients that misuse memory, pixels and their labels."""

import fcntl
import os

import numpy as np

from tests.faults.catalogue import fault, wrong_order_if
from tests.support import reference
from tests.support.client import BLUE, GREEN, RED, argb, fourcc, solid

SHM_XRGB8888 = 1
STRAIGHT_ALPHA = 2


@fault("write-before-release", "2048 bytes of plane 0, in rows 0 to 31")
def rewrite(client, faulty):
    first, second = client.buffer(solid(RED)), client.buffer(solid(BLUE))
    window = client.window(first)
    window.show(second)
    client.wait(lambda: first.events)
    window.show(first)
    client.wait(lambda: second.events)
    client.write(first if faulty else second, solid(GREEN))
    window.show(second)


@fault("write-before-release", "32x32 XRGB8888")
def rewrite_and_recommit(client, faulty):
    buffer = client.buffer(solid(RED))
    window = client.window(buffer)
    client.write(buffer, solid(GREEN if faulty else RED))
    window.show(buffer)


@fault("write-before-release", "1 bytes")
def rewrite_and_quit(client, faulty):
    buffer = client.buffer(solid(RED), padding=8)
    client.window(buffer)
    os.pwrite(buffer.fd, b"\1", 0 if faulty else 128)  # The twin writes in the padding.
    client.close()


@fault("undeclared-damage", "1024 pixels within 32x32 at (0, 0)")
def no_damage(client, faulty):
    client.window(solid(RED)).show(solid(BLUE), damage=None if faulty else (0, 0, 32, 32))


@fault("undeclared-damage", "1x5 at (19, 4) on wl_surface@4, with damage 9x5 at (10, 4)")
def damage_one_short(client, faulty):
    pixels = np.full((32, 32, 3), RED)
    pixels[4:9, 10:20] = BLUE
    frame = argb(pixels)
    frame.planes[0][:, 3::4] = 0x11  # The unused byte may change anywhere.
    client.window(solid(RED)).show(frame, damage=(10, 4, 9 if faulty else 10, 5))


def change_one_chroma_sample(client, format, channel, outside_damage):
    samples = reference.yuv_samples(format, 32, 32)
    window = client.window()
    client.label(window.surface, "bt709")
    window.show(reference.pack_yuv(format, *samples))
    samples["YUV".index(channel)][6 if outside_damage else 2, 2] ^= 1
    window.show(reference.pack_yuv(format, *samples), damage=(5, 5, 2, 2))


@fault("undeclared-damage", "1 V samples within 1x1 at (2, 6)")
def chroma_outside_damage(client, faulty):
    change_one_chroma_sample(client, "YUV420", "V", outside_damage=faulty)


@fault("undeclared-damage", "1 U samples within 1x1 at (2, 6)")
def lowest_bit_of_deep_chroma_outside_damage(client, faulty):
    change_one_chroma_sample(client, "S010", "U", outside_damage=faulty)


@fault("undeclared-damage", "1 A samples within 1x1 at (2, 6)")
def last_bits_of_a_word_outside_damage(client, faulty):
    """They are alpha in the faulty client's format, and unused in its twin's."""
    frame, _ = reference.yuv_case("Y410" if faulty else "XVYU2101010", 32, 32)
    window = client.window()
    client.label(window.surface, "bt709")
    window.show(frame)
    frame.planes[0].view("<u4")[6, 2] ^= 1 << 31
    window.show(frame, damage=(10, 10, 2, 2))


@fault("memfd-as-dmabuf", "plain file")
def memfd(client, faulty):
    client.window(client.buffer(solid(RED), "dmabuf" if faulty else "shm"))


@fault("unadvertised-format", "0xffffffffffffff")
def unadvertised(client, faulty):
    params = client.params([(client.file(64), 0, 16)], modifier=(1 << 56) - 1 if faulty else 0)
    client.window(params.create_immed(4, 4, fourcc("XRGB8888"), 0))


@fault("shm-stride", "stride 131", also=["unaligned-stride"])
def ragged_stride(client, faulty):
    client.window(client.buffer(solid(RED), padding=3 if faulty else 4))


def bars(width=100, height=64):
    """Upright bars of uneven colours, as rows of XRGB8888 bytes."""
    colours = np.random.default_rng(3).integers(32, 256, (width // 2, 3)).repeat(2, axis=0)
    return argb(np.broadcast_to(colours, (height, width, 3))).planes[0]


def show_bars(client, drawn_stride, declared_stride, file_size):
    rows = np.zeros((64, drawn_stride), np.uint8)
    rows[:, :400] = bars()
    fd = client.file(rows.tobytes().ljust(file_size, b"\0"))
    client.window(client.wrap(fd, ("XRGB8888", 100, 64), [(0, declared_stride)], "shm"))


@fault("sheared-picture", "sheared at its stride of 400 bytes, and smooth at 512")
def hides_its_padding(client, faulty):
    show_bars(client, 512, 400 if faulty else 512, file_size=2 * 512 * 64)


@fault("sheared-picture", "smooth at 428")
def hides_its_padding_in_a_roomy_pool(client, faulty):
    show_bars(client, 428, 400 if faulty else 428, file_size=100_003)


@fault("sheared-picture", "sheared at its stride of 448 bytes, and smooth at 400")
def declares_padding_that_it_lacks(client, faulty):
    show_bars(client, 400 if faulty else 448, 448, file_size=448 * 64)


def show_yuv420(client, samples, placement):
    window = client.window()
    client.label(window.surface, "bt709")
    fd = client.file(4096)
    buffer = client.wrap(fd, ("YUV420", 32, 32), placement, "dmabuf")
    buffer.fd, buffer.placement = fd, placement
    client.write(buffer, reference.pack_yuv("YUV420", *samples))
    window.show(buffer)


@fault("overlapping-planes", "plane 0 (offset 0, stride 32) over plane 1 (offset 0, stride 16)")
def every_plane_at_offset_0(client, faulty):
    u, v = (0, 0) if faulty else (1024, 1280)
    show_yuv420(client, reference.yuv_samples("YUV420", 32, 32), [(0, 32), (u, 16), (v, 16)])


@fault("overlapping-planes", "over plane 2 (offset 1039, stride 32)")
def chroma_side_by_side(client, faulty):
    placement = [(0, 32), (1024, 32), (1039 if faulty else 1040, 32)]
    show_yuv420(client, reference.yuv_samples("YUV420", 32, 32), placement)


@fault("overlapping-planes", "over plane 2 (offset 1024, stride 16)")
def one_chroma_plane_for_both(client, faulty):
    """Its twin's picture is grey, so that U and V are the same."""
    y, u, v = reference.yuv_samples("YUV420", 32, 32)
    if not faulty:
        u[:] = v[:] = 128
    show_yuv420(client, (y, u, v), [(0, 32), (1024, 16), (1024, 16)])


@fault("guessed-colour", "bt601")
def unlabelled(client, faulty):
    window = client.window()
    if not faulty:
        client.label(window.surface, "bt601")
    window.show(reference.yuv_case("NV12", 16, 16)[0])


@fault("colour-above-alpha", "R 129, G 0, B 0, A 128")
def not_premultiplied(client, faulty):
    client.window(solid((129 if faulty else 128, 0, 0, 128)))


@fault("colour-above-alpha", "R 255")
def straight_alpha(client, faulty):
    window = client.window()
    if not faulty:
        client.label(window.surface).set_alpha_mode(STRAIGHT_ALPHA)
    window.show(solid((255, 0, 0, 128)))


@fault("destroyed-before-commit", "removes its content")
def destroyed_early(client, faulty):
    window, buffer = client.window(), client.buffer(solid(RED))
    window.surface.attach(buffer, 0, 0)
    wrong_order_if(faulty, buffer.destroy, window.surface.commit)


@fault("unbounded-growth", "alive at once")
def leaks_buffers(client, faulty):
    window, pool = client.window(), client["wl_shm"].create_pool(client.file(64), 64)
    for _ in range(100):
        buffer = window.show(pool.create_buffer(0, 4, 4, 16, SHM_XRGB8888))
        if not faulty:
            buffer.destroy()


@fault("unbounded-growth", "alive at once")
def keeps_the_buffers_of_a_burst(client, faulty):
    """Its twin has as many for a moment, as kitty does in a storm of resizes."""
    pool = client["wl_shm"].create_pool(client.file(64), 64)
    buffers = [pool.create_buffer(0, 4, 4, 16, SHM_XRGB8888) for _ in range(100)]
    client.roundtrip()
    if not faulty:
        for buffer in buffers:
            buffer.destroy()


@fault("unbounded-growth", "has grown")
def grows_its_pool(client, faulty):
    pool = client["wl_shm"].create_pool(client.file(1 << 20), 64)
    for size in range(64, 1 << 20, 1 << 14) if faulty else (1 << n for n in range(7, 21)):
        pool.resize(size)


@fault("write-before-release", "destroyed but still shown")
def rewrite_after_destroying(client, faulty):
    buffer = client.buffer(solid(RED))
    client.window(buffer)
    buffer.destroy()
    client.roundtrip()
    if faulty:
        client.write(buffer, solid(GREEN))


@fault("write-before-release", "destroyed but still shown")
def reuses_memory_before_replacing(client, faulty):
    buffer = client.buffer(solid(RED))
    window = client.window(buffer)
    buffer.destroy()
    client.roundtrip()
    wrong_order_if(
        faulty, lambda: client.write(buffer, solid(GREEN)), lambda: window.show(solid(BLUE))
    )


@fault("truncated-buffer", "holds only 0 bytes")
def truncates(client, faulty):
    first, second = client.buffer(solid(RED)), client.buffer(solid(BLUE))
    window = client.window(first)
    window.show(second)
    client.wait(lambda: first.events)
    os.ftruncate((second if faulty else first).fd, 0)
    client.commit(window.child()[0], solid((0, 0, 0, 128)))  # What is under it is drawn again.
    callback = window.surface.frame()
    window.surface.commit()
    client.wait(lambda: callback.events)


@fault("undeclared-damage", "so use damage_buffer")
def damage_in_buffer_pixels_under_a_viewport(client, faulty):
    window, pixels = client.window(), np.full((32, 32, 3), RED)
    client["wp_viewporter"].get_viewport(window.surface).set_destination(64, 64)
    window.show(argb(pixels))
    pixels[16:24, 16:24] = BLUE
    if faulty:
        window.surface.damage(16, 16, 8, 8)
    else:
        window.surface.damage_buffer(16, 16, 8, 8)
    window.show(argb(pixels), damage=None)


@fault("translucent-opaque-region", "32 pixels within 32x1 at (0, 0), with alpha down to 0")
def opaque_over_a_clear_row(client, faulty):
    window, pixels = client.window(), np.full((32, 32, 4), 255)
    pixels[0] = 0
    window.surface.set_opaque_region(client.region(0, 0 if faulty else 1, 500, 500))
    window.show(argb(pixels))


@fault("translucent-opaque-region", "within 2x32 at (30, 0)")
def opaque_in_buffer_pixels(client, faulty):
    window, pixels = client.window(), np.full((32, 32, 4), 255)
    pixels[:, 30:] = 0
    window.surface.set_buffer_scale(2)
    window.surface.set_opaque_region(client.region(0, 0, 30 if faulty else 15, 32))
    window.show(argb(pixels))


@fault("short-pool", "needs 16384 bytes")
def unpadded_last_row(client, faulty):
    fd = client.file(16368 if faulty else 16384)
    client.window(client.wrap(fd, ("XRGB8888", 60, 64), [(0, 256)], "shm"))


@fault("short-dmabuf", "needs 16400 bytes, and its file has 16384")
def unpadded_last_row_of_a_dmabuf(client, faulty):
    """A dma-buf is whole pages, so it takes an offset to cut off just the padding."""
    fd = client.file(16384)
    client.window(client.wrap(fd, ("XRGB8888", 60, 64), [(16 if faulty else 0, 256)], "dmabuf"))


@fault("dmabuf-parameters", "flags 0x8")
def unknown_dmabuf_flags(client, faulty):
    flags = 8 if faulty else 0
    client.params([(client.file(64), 0, 16)]).create(4, 4, fourcc("XRGB8888"), flags)


@fault("dmabuf-parameters", "modifier 0xffffffffffffff")
def mixed_modifiers(client, faulty):
    params, fd = client.bind("zwp_linux_dmabuf_v1", 3).create_params(), client.file(64)
    params.add(fd, 0, 0, 4, 0, 0)
    params.add(fd, 1, 16, 4, *((0xFFFFFF, 0xFFFFFFFF) if faulty else (0, 0)))
    params.create(4, 4, fourcc("NV12"), 0)


@fault("unaligned-stride", "stride 131")
def ragged_dmabuf_stride(client, faulty):
    client.window(client.buffer(solid(RED), "dmabuf", padding=3 if faulty else 4))


@fault("unwritable-pool", "read-only")
def read_only_pool(client, faulty):
    mode = os.O_RDONLY if faulty else os.O_RDWR
    fd = client.own(os.open(f"/proc/self/fd/{client.file(4096)}", mode))
    client.window(client.wrap(fd, ("XRGB8888", 32, 32), [(0, 128)], "shm"))


@fault("unwritable-pool", "sealed against writing")
def sealed_pool(client, faulty):
    fd = client.file(4096)
    fcntl.fcntl(fd, fcntl.F_ADD_SEALS, fcntl.F_SEAL_WRITE if faulty else fcntl.F_SEAL_GROW)
    client.window(client.wrap(fd, ("XRGB8888", 32, 32), [(0, 128)], "shm"))


@fault("pool-past-file", "pool of 8192 bytes, whose file has 4096")
def pool_longer_than_its_file(client, faulty):
    pool = client["wl_shm"].create_pool(client.file(4096 if faulty else 8192), 8192)
    client.window(pool.create_buffer(0, 32, 32, 128, SHM_XRGB8888))


@fault("screencopy-stride", "stride 36")
def padded_screenshot(client, faulty):
    manager = client["zwlr_screencopy_manager_v1"]
    shot = manager.capture_output_region(0, client["wl_output"], 0, 0, 8, 8)
    client.wait(lambda: shot.all("buffer"))
    format, width, height, stride = shot.last("buffer")
    pool = client["wl_shm"].create_pool(client.file(4096), 4096)
    if faulty:
        stride += 4
    shot.copy(pool.create_buffer(0, width, height, stride, format))
    client.wait(lambda: shot.all("ready"))


@fault("chroma-location", "shows YUYV")
def chroma_location_of_422(client, faulty):
    window = client.window()
    client.label(window.surface, "bt709", siting="center")
    window.show(reference.yuv_case("YUYV" if faulty else "NV12", 16, 16)[0])
