"""Presses buttons, and reads the events that a client's keyboard or pointer receives."""

LEFT_BUTTON, KEY_A, KEY_SHIFT = 0x110, 30, 42


def press(server, client, x, y):
    """Returns the serial of the press."""
    pointer = client["wl_seat"].get_pointer()
    client.roundtrip()
    server.control("move", x, y)
    server.control("button", LEFT_BUTTON, True)
    client.roundtrip()
    return pointer.last("button")[0]


def names(proxy):
    return [event[0] for event in proxy.events if event[0] != "frame"]
