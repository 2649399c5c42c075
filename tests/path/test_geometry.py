"""Transforms, scale, viewports and partial damage."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import reference
from tests.support.client import BLUE, GREEN, RED, SITINGS, argb, paths_of, solid
from tests.support.compare import assert_close


def untransform(pixels, transform):
    """A buffer holds the picture flipped (from 4 on), then turned anticlockwise."""
    turned_back = np.rot90(pixels, -(transform % 4))
    return np.fliplr(turned_back) if transform >= 4 else turned_back


@pytest.mark.parametrize("transform", range(8))
@pytest.mark.parametrize("format", ["XRGB8888", "NV12"])
def test_transforms(either_server, format, transform):
    client = either_server.connect()
    frame, expected = reference.case(format, 200, 136)
    window = client.window()
    window.surface.set_buffer_transform(transform)
    window.show(frame)
    assert_close(client.screen(), untransform(expected[..., :3], transform))


def test_transform_90_brings_the_buffers_top_left_to_the_top_right(client):
    window = client.window()
    window.surface.set_buffer_transform(1)
    window.show(argb([[RED, GREEN], [BLUE, BLUE]]))
    assert_close(client.screen(), [[BLUE, RED], [BLUE, GREEN]], 0)


def test_buffer_scale_two_is_averaged_on_an_output_of_scale_one(either_server):
    client, pixels = either_server.connect(), reference.smooth_rgb(280, 200)
    window = client.window()
    window.surface.set_buffer_scale(2)
    window.show(argb(pixels))
    halved = pixels.reshape(100, 2, 140, 2, 3).mean(axis=(1, 3))
    assert_close(client.screen(), np.pad(halved, ((0, 1), (0, 1), (0, 0))))


def test_buffer_scale_two_is_exact_on_an_output_of_scale_two(serve):
    client = serve("--scale=2").connect()
    frame, expected = reference.rgb_case("XRGB8888", 64, 48)
    window, output = client.window(), client["wl_output"]
    window.surface.set_buffer_scale(2)
    window.show(frame)
    logical = client["zxdg_output_manager_v1"].get_xdg_output(output)
    assert_close(client.screen(), expected[..., :3], 0)
    assert (output.last("scale"), logical.last("logical_size")) == ((2,), (200, 150))


@pytest.mark.parametrize("format", ["XRGB8888", "ARGB8888", "NV12", "YUYV"])
def test_viewport_scaling_is_bilinear(either_server, format):
    client = either_server.connect()
    if format.endswith("8888"):
        picture = reference.smooth_rgb(102, 76)
        frame = argb(np.dstack([picture, np.full((76, 102), 255)]) if format[0] == "A" else picture)
    else:
        y, u, v = (plane // 6 + 107 for plane in reference.yuv_samples(format, 102, 76))
        y = reference.smooth_rgb(102, 76)[..., 0] // 3 + 85
        frame, picture = reference.pack_yuv(format, y, u, v), reference.zscale(format, y, u, v)
    window = client.window()
    client["wp_viewporter"].get_viewport(window.surface).set_destination(391, 257)
    window.show(frame)
    assert_close(client.screen(), reference.bilinear(picture, 391, 257), 2)


@pytest.mark.parametrize("siting", ["left", "center"])
@pytest.mark.parametrize("destination", [(-1, -1), (333, 222)], ids=["cropped", "and scaled"])
@pytest.mark.parametrize("format", ["NV12", "YUV420", "YUYV"])
def test_nothing_outside_a_crop_bleeds_in(either_server, format, destination, siting):
    """A decoder's buffer is larger than its picture, and the rest is garbage."""
    client = either_server.connect()
    y, u, v = reference.yuv_samples(format, 64, 48, sharp=True)
    vsub = reference.subsampling(format)[1]
    y[4:40, 6:54], u[4 // vsub : 40 // vsub, 3:27], v[4 // vsub : 40 // vsub, 3:27] = 81, 90, 240
    window = client.window()
    client.label(window.surface, siting=siting)
    viewport = client["wp_viewporter"].get_viewport(window.surface)
    viewport.set_source(6, 4, 48, 36)
    viewport.set_destination(*destination)
    window.show(reference.pack_yuv(format, y, u, v))
    assert_close(client.screen(0, 0, *np.maximum(destination, (48, 36))), RED)


def test_a_crop_is_taken_after_the_transform_and_scale(client):
    _, pixels = reference.rgb_case("XRGB8888", 40, 24)
    doubled = argb(pixels[..., :3].round().repeat(2, 0).repeat(2, 1))
    window = client.window()
    window.surface.set_buffer_transform(5)
    window.surface.set_buffer_scale(2)
    client["wp_viewporter"].get_viewport(window.surface).set_source(3, 7, 15, 20)
    window.show(doubled)
    assert_close(client.screen(), untransform(pixels[..., :3], 5)[7:27, 3:18], 1)


def test_only_damage_is_uploaded_and_drawn(server, client):
    window = client.window(solid(RED, 100, 100))
    window.show(solid(BLUE, 100, 100), damage=(10, 20, 30, 40))
    expected = np.full((100, 100, 3), RED)
    expected[20:60, 10:40] = BLUE
    assert_close(client.screen(), expected, 0)
    assert server.of("upload")[-1]["boxes"] == server.of("draw")[-1]["boxes"] == [[10, 20, 40, 60]]


def test_surface_damage_goes_through_the_mapping(client):
    window = client.window()
    window.surface.set_buffer_transform(1)
    window.surface.set_buffer_scale(2)
    window.show(solid(RED, 80, 40))
    window.surface.damage(2, 5, 6, 10)
    window.show(solid(BLUE, 80, 40), damage=None)
    expected = np.full((40, 20, 3), RED)
    expected[5:15, 2:8] = BLUE
    assert_close(client.screen(), expected, 0)


def test_damage_is_against_the_surface_when_the_transform_changes(client):
    """The picture on the surface stays the same, so the client need damage nothing."""
    window = client.window(argb([[RED, BLUE]]))
    window.surface.set_buffer_transform(4)
    window.show(argb([[BLUE, RED]]), damage=None)
    assert_close(client.screen(), [[RED, BLUE]], 0)


def test_a_covered_window_is_not_drawn(server, client):
    under = client.window(solid(RED))
    cover = client.window(solid(BLUE))
    under.show(solid(GREEN))
    assert [draw["surface"] for draw in server.of("draw")] == [under.surface.id, cover.surface.id]
    cover.toplevel.destroy()
    assert client.pixel() == GREEN


@pytest.mark.parametrize(
    ("frame", "destination", "shortcuts"),
    [
        ("XRGB8888", -1, ["copy"]),
        ("XRGB8888", 250, ["blit"]),
        ("NV12", -1, ["wide"]),
        ("YUYV", 250, ["wide", "blit"]),
        ("P010", -1, ["wide"]),
        ("S010", -1, ["wide"]),
        ("S212", 250, ["wide", "blit"]),
        ("ARGB8888", -1, ["blend"]),
        ("ARGB8888", 250, ["blit", "blend"]),
        ("NV24", -1, []),
    ],
)
@pytest.mark.parametrize("setting", ["auto", "off"])
def test_fast_paths_show_in_the_trace(serve, setting, frame, destination, shortcuts):
    server = serve(f"--fast-paths={setting}")
    client = server.connect()
    window = client.window()
    client["wp_viewporter"].get_viewport(window.surface).set_destination(destination, destination)
    window.show(reference.case(frame)[0])
    assert server.of("draw")[-1]["fast_paths"] == (shortcuts if setting == "auto" else [])


@pytest.mark.parametrize("sealed", [False, True])
def test_a_window_that_goes_straight_to_the_canvas_survives_what_follows(either_server, sealed):
    client = either_server.connect()
    under, window = client.window(solid(GREEN, 200, 200)), client.window()

    def redraw(seed):
        for turn in range(3):
            frame, expected = reference.rgb_case("XRGB8888", 60, 50, seed + turn)
            window.show(client.buffer(frame, sealed=sealed))
        shortcuts = either_server.of("draw")[-1]["fast_paths"]
        assert shortcuts == ["direct"] * (either_server.fast_paths == "on")
        return expected[..., :3]

    expected = redraw(1)
    window.show(solid(RED, 60, 50), damage=(5, 6, 7, 8))
    expected[6:14, 5:12] = RED
    under.show(solid(BLUE, 200, 200))
    assert_close(client.screen(), expected, 0)
    either_server.place(window, 20, 30)
    assert_close(client.screen(20, 30, 60, 50), expected, 0)
    assert client.pixel() == BLUE

    expected = redraw(5)
    glass = client.window(solid((0, 0, 0, 128), 100, 100))
    assert_close(client.screen(20, 30, 60, 50), expected * 127 / 255, 1)
    glass.toplevel.destroy()
    assert_close(client.screen(20, 30, 60, 50), expected, 0)

    redraw(9)
    window.show(solid(RED, 30, 30))
    assert [client.pixel(49, 59), client.pixel(50, 60)] == [RED, BLUE]


def test_only_windows_that_nothing_overlaps_go_straight_to_the_canvas(serve):
    server = serve("--fast-paths=on")
    client = server.connect()
    free, _covered, _veiled, top = windows = [client.window(solid(RED)) for _ in range(4)]
    for window, x in zip(windows, (200, 100, 0, 110), strict=True):
        server.place(window, x, 0)
    client.window(solid((0, 0, 0, 128), 4, 4))
    for window in windows * 2:
        window.show(solid(GREEN))
    direct = {draw["surface"] for draw in server.of("draw") if draw["fast_paths"] == ["direct"]}
    assert direct == {free.surface.id, top.surface.id}


def test_scattered_surfaces_survive_a_repaint_of_what_is_under_them(either_server):
    """So many that the scene stops cutting them out of the window below."""
    client = either_server.connect()
    window = client.window()
    places = [(2 + 6 * (n % 20), 2 + 6 * (n // 20)) for n in range(200)]
    dots = [window.child(*place)[0] for place in places]
    for colour in RED, BLUE:
        buffer = client.buffer(solid(colour, 3, 3))
        for dot in dots:
            client.commit(dot, buffer)
        window.show(solid(colour, 130, 70))
    window.show(solid(GREEN, 130, 70))
    expected = np.full((70, 130, 3), GREEN)
    for x, y in places:
        expected[y : y + 3, x : x + 3] = BLUE
    assert_close(client.screen(), expected, 0)


@pytest.mark.parametrize("format", ["XRGB8888", "ARGB8888"])
@pytest.mark.parametrize("size", [(400, 300), (397, 211), (251, 300)], ids=str)
def test_scaling_of_pure_noise(either_server, format, size):
    """Software filters have weights of 7 or 8 bits, and nothing shows that more."""
    client = either_server.connect()
    frame, rgba = reference.rgb_case(format, 240, 150)
    window = client.window()
    client["wp_viewporter"].get_viewport(window.surface).set_destination(*size)
    window.show(frame)
    assert_close(client.screen(), reference.bilinear(rgba[..., :3], *size), 3)


@pytest.mark.parametrize("sealed", [False, True])
@pytest.mark.parametrize("format", ["XRGB8888", "NV12", "P010", "S010", "YUYV"])
def test_narrow_damage_in_long_rows(either_server, format, sealed):
    """Such rows are read one by one from a file that cannot be mapped."""
    client = either_server.connect()
    (before, expected), (after, changed) = (
        reference.case(format, 4400, 24, seed=seed) for seed in (1, 2)
    )
    window = client.window(client.buffer(before, sealed=sealed))
    window.show(client.buffer(after, sealed=sealed), damage=(34, 4, 62, 16))
    screen = client.screen()
    assert_close(screen[6:, 36:], changed[6:18, 36:94, :3])
    assert_close(screen[:, 100:], expected[:, 100:400, :3])


@pytest.mark.parametrize("format", ["XRGB8888", "NV12", "YUV420", "YUYV"])
def test_a_picture_can_pass_between_a_fast_path_and_a_plain_shader(serve, format):
    """Shrunk this far it takes no shortcut, and its buffer has long gone back."""
    client = serve().connect()
    window = client.window()
    viewport = client["wp_viewporter"].get_viewport(window.surface)
    for seed in 1, 2:
        frame, expected = reference.case(format, 257, 129, seed=seed)
        viewport.set_destination(-1, -1)
        window.show(frame)
        window.show(frame)
        assert_close(client.screen(), expected[..., :3])
        viewport.set_destination(1, 1)
        window.surface.commit()
        assert_close(client.pixel(), expected[64, 128, :3])


def test_shortcuts_and_plain_shaders_blend_over_each_other(either_server):
    client, expected = either_server.connect(), np.zeros(3)
    for seed, format in enumerate(["RGB565", "ARGB8888", "ABGR8888", "ARGB8888"]):
        frame, rgba = reference.rgb_case(format, seed=seed)
        client.window(frame)
        expected = reference.over(rgba, expected)
        assert_close(client.screen(), expected)
        expected = client.screen(0, 0, 160, 136)


@settings(max_examples=40)
@given(data=st.data())
def test_any_redrawing_and_moving_of_several_windows(either_server, data):
    either_server.reset()
    client = either_server.connect()
    alphas = data.draw(st.lists(st.sampled_from([255, 255, 128]), min_size=2, max_size=4))
    windows = [client.window() for _ in alphas]
    pictures, places = [np.zeros((20, 20, 3)) for _ in alphas], [(0, 0) for _ in alphas]

    def redraw(index, side, seed):
        noise = np.random.default_rng(seed).integers(0, alphas[index], (side, side, 3))
        pictures[index][:side, :side] = noise
        alpha = [np.full((20, 20), 128)] * (alphas[index] == 128)
        windows[index].show(argb(np.dstack([pictures[index], *alpha])), (0, 0, side, side))

    for index in range(len(windows)):
        redraw(index, 20, index)
    for step in range(12):
        index = data.draw(st.integers(0, len(windows) - 1))
        if side := data.draw(st.sampled_from([0, 7, 20])):
            redraw(index, side, 10 + step)
        else:
            places[index] = data.draw(st.tuples(*[st.sampled_from([0, 10, 30, 60])] * 2))
            either_server.place(windows[index], *places[index])
        expected = np.zeros((80, 80, 3))
        for picture, alpha, (x, y) in zip(pictures, alphas, places, strict=True):
            under = expected[y : y + 20, x : x + 20]
            under[:] = picture + under * (1 - alpha / 255)
        assert_close(client.screen(0, 0, 80, 80), expected)


def test_a_picture_larger_than_one_wide_pass(fresh_server):
    client = fresh_server("--size=2200x1200").connect()
    frame, expected = reference.yuv_case("NV12", 2198, 1199, sharp=True, matrix="bt709")
    client.window(frame)
    assert_close(client.screen(), expected)


@settings(max_examples=120)
@given(data=st.data())
def test_any_size_stride_offset_transform_and_damage(either_server, data):
    def number(least, most):
        return data.draw(st.integers(least, most))

    format = data.draw(
        st.sampled_from([*reference.YUV_FORMATS, "XRGB8888", "BGR888", "RGB565", "XRGB1555"])
    )
    path = data.draw(st.sampled_from(paths_of(format)))
    siting = data.draw(st.sampled_from(list(SITINGS)))
    width, height, transform = number(1, 70), number(1, 50), number(0, 7)
    x, y = number(0, width - 1), number(0, height - 1)
    right, bottom = number(x + 1, width), number(y + 1, height)

    either_server.reset()
    client = either_server.connect()
    window = client.window()
    window.surface.set_buffer_transform(transform)
    if format in reference.YUV_FORMATS:
        client.label(window.surface, siting=siting)
        before, after = (
            reference.yuv_samples(format, width, height, True, seed) for seed in (1, 2)
        )
        mixed = [plane.copy() for plane in before]
        for index, (hsub, vsub) in enumerate([(1, 1), *[reference.subsampling(format)] * 2]):
            touched = np.s_[y // vsub : -(-bottom // vsub), x // hsub : -(-right // hsub)]
            mixed[index][touched] = after[index][touched]
        frames = [reference.pack_yuv(format, *samples) for samples in (before, mixed)]
        expected = reference.zscale(format, *mixed, siting=siting)
    else:
        (first, expected), (second, changed) = (
            reference.rgb_case(format, width, height, seed) for seed in (1, 2)
        )
        frames, expected = [first, second], expected[..., :3]
        expected[y:bottom, x:right] = changed[y:bottom, x:right, :3]

    for frame, damage in zip(frames, [None, (x, y, right - x, bottom - y)], strict=True):
        window.show(
            client.buffer(frame, path, number(0, 9), number(0, 9), sealed=number(0, 1)), damage
        )
    assert_close(
        client.screen(), np.pad(untransform(expected, transform), ((0, 1), (0, 1), (0, 0)))
    )
