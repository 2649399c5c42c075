"""The README's test, as released."""


def test_my_player_sends_nv12(wlplanes):
    wlplanes.launch("wlplanes", "send", "--path", "dmabuf", "--format", "NV12", "--frames", "3")
    wlplanes.wait_for_window()
    wlplanes.wait_for_frames(3)

    buffer = wlplanes.imports[0]
    assert (buffer.path, buffer.format, buffer.layout) == ("dmabuf", "NV12", "Y_UV")
    assert wlplanes.plane(1).shape == (90, 160, 2)  # U and V, at half size
    assert wlplanes.screenshot()[10, 10].tolist() == [191, 191, 191]
    wlplanes.assert_no_errors()  # no write before release, no undeclared damage
