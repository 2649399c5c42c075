"""Opens the layer shell's surfaces, such as bars and wallpapers."""

from tests.support.client import GREEN, solid

BACKGROUND, BOTTOM_LAYER, TOP_LAYER, OVERLAY = range(4)
TOP, BOTTOM, LEFT, RIGHT, ALL = 1, 2, 4, 8, 15
EXCLUSIVE, ON_DEMAND = 1, 2
SHELL, SURFACE = "zwlr_layer_shell_v1", "zwlr_layer_surface_v1"


def new_layer(client, level=TOP_LAYER, output=None, **state):
    """Each keyword is a request: `size=(1, 2)` sends set_size(1, 2)."""
    surface = client.surface()
    layer = client[SHELL].get_layer_surface(surface, output, level, "bar")
    layer.surface = surface
    for name, value in state.items():
        getattr(layer, f"set_{name}")(*value if isinstance(value, tuple) else [value])
    return layer


def open_layer(client, colour=GREEN, level=TOP_LAYER, **state):
    layer = new_layer(client, level, **state)
    layer.handlers["configure"] = lambda serial, *_: layer.ack_configure(serial)
    layer.surface.commit()
    client.roundtrip()
    client.commit(layer.surface, solid(colour, *layer.last("configure")[1:]))
    client.roundtrip()
    return layer


def open_bar(client, level=TOP_LAYER, **state):
    usual = {"size": (0, 20), "anchor": TOP | LEFT | RIGHT, "exclusive_zone": 20}
    return open_layer(client, GREEN, level, **usual | state)
