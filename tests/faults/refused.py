"""Clients that wlplanes itself refuses, by the error that they are sent.

An error that is here has a client for each mistake that earns it. tests/judges shows which other
compositors refuse them all, and so whether "Fatal on" is true for `protocol-error`.
"""

import struct
from collections import defaultdict

from tests.faults.layers import Layer
from tests.faults.windows import Manual, mapped
from tests.support.client import RED, solid

REFUSED = defaultdict(list)  # By "interface.name".


def refused(error):
    def add(behave):
        REFUSED[error].append(behave)
        return behave

    return add


def with_viewport(client):
    window = mapped(client)
    return window.surface, client["wp_viewporter"].get_viewport(window.surface)


def pool(client, size=4096):
    return client["wl_shm"].create_pool(client.file(4096), size)


def open_popup(client, set_rules):
    parent = mapped(client)
    positioner = client["xdg_wm_base"].create_positioner()
    set_rules(positioner)
    surface = client.surface()
    client["xdg_wm_base"].get_xdg_surface(surface).get_popup(parent.xdg, positioner)
    surface.commit()


# libwayland sends these two itself.


@refused("wl_display.invalid_object")
def names_an_unknown_object(client):
    client.send(struct.pack("2I", 999, 8 << 16))


@refused("wl_display.invalid_method")
def sends_too_few_arguments(client):
    client.send(struct.pack("5I", client.surface().id, 20 << 16 | 2, 0, 0, 1))


@refused("wl_display.invalid_method")
def sends_an_unknown_request(client):
    client.send(struct.pack("2I", client.surface().id, 8 << 16 | 99))


@refused("wl_display.invalid_method")
def sends_a_request_of_a_later_version(client):
    client.bind("wl_compositor", 1).create_surface().damage_buffer(0, 0, 1, 1)


# Surfaces.


@refused("wl_surface.invalid_scale")
def has_scale_0(client):
    client.surface().set_buffer_scale(0)


@refused("wl_surface.invalid_transform")
def gives_a_transform_in_degrees(client):
    client.surface().set_buffer_transform(90)


@refused("wl_surface.invalid_offset")
def attaches_with_an_offset(client):
    client.surface().attach(client.buffer(solid(RED)), 1, 1)


@refused("wl_surface.invalid_size")
def has_an_odd_size_at_scale_2(client):
    window = mapped(client)
    window.surface.set_buffer_scale(2)
    client.commit(window.surface, solid(RED, 47, 47))


@refused("wl_surface.invalid_size")
def has_an_odd_size_and_no_role(client):
    surface = client.surface()
    surface.set_buffer_scale(2)
    client.commit(surface, solid(RED, 47, 47))


@refused("wl_subcompositor.bad_surface")
def makes_a_window_a_subsurface(client):
    client["wl_subcompositor"].get_subsurface(mapped(client).surface, client.surface())


@refused("wl_subcompositor.bad_parent")
def is_its_own_parent(client):
    surface = client.surface()
    client["wl_subcompositor"].get_subsurface(surface, surface)


@refused("wl_subsurface.bad_surface")
def is_stacked_on_a_stranger(client):
    subsurface = client["wl_subcompositor"].get_subsurface(client.surface(), client.surface())
    subsurface.place_above(client.surface())


# Viewports.


@refused("wp_viewporter.viewport_exists")
def has_two_viewports(client):
    surface, _ = with_viewport(client)
    client["wp_viewporter"].get_viewport(surface)


@refused("wp_viewport.bad_value")
def has_an_empty_destination(client):
    with_viewport(client)[1].set_destination(1, 0)


@refused("wp_viewport.bad_value")
def has_an_empty_source(client):
    with_viewport(client)[1].set_source(0, 0, 0, 8)


@refused("wp_viewport.out_of_buffer")
def crops_past_its_buffer(client):
    surface, viewport = with_viewport(client)
    viewport.set_source(0, 0, 65, 64)
    client.commit(surface, solid(RED, 64, 64))


@refused("wp_viewport.bad_size")
def crops_to_a_fraction(client):
    surface, viewport = with_viewport(client)
    viewport.set_source(0, 0, 8.5, 8)
    client.commit(surface, solid(RED, 64, 64))


@refused("wp_viewport.no_surface")
def uses_a_viewport_after_its_surface(client):
    surface = client.surface()
    viewport = client["wp_viewporter"].get_viewport(surface)
    surface.destroy()
    viewport.set_destination(8, 8)


# Pools.


@refused("wl_shm.invalid_stride")
def has_an_empty_pool(client):
    pool(client, size=0)


@refused("wl_shm_pool.invalid_stride")
def has_an_empty_buffer(client):
    pool(client).create_buffer(0, 0, 8, 32, 1)


@refused("wl_shm_pool.invalid_stride")
def has_a_negative_offset(client):
    pool(client).create_buffer(-4, 8, 8, 32, 1)


@refused("wl_shm_pool.invalid_stride")
def has_a_buffer_past_its_pool(client):
    pool(client).create_buffer(0, 64, 64, 256, 1)


@refused("wl_shm_pool.invalid_stride")
def has_a_stride_in_pixels(client):
    client.commit(mapped(client).surface, pool(client).create_buffer(0, 8, 8, 8, 1))


@refused("wl_shm_pool.invalid_fd")
def shrinks_its_pool(client):
    pool(client).resize(1024)


# Windows.


@refused("xdg_wm_base.defunct_surfaces")
def destroys_the_shell_first(client):
    mapped(client)
    client["xdg_wm_base"].destroy()


@refused("xdg_wm_base.invalid_surface_state")
def has_a_buffer_before_its_xdg_surface(client):
    surface = client.surface()
    client.commit(surface, solid(RED))
    client["xdg_wm_base"].get_xdg_surface(surface).get_toplevel()


@refused("xdg_wm_base.invalid_surface_state")
def has_attached_before_its_xdg_surface(client):
    surface = client.surface()
    surface.attach(client.buffer(solid(RED)), 0, 0)
    client["xdg_wm_base"].get_xdg_surface(surface).get_toplevel()
    surface.commit()


@refused("xdg_wm_base.invalid_positioner")
def opens_a_popup_with_no_size(client):
    open_popup(client, lambda positioner: positioner.set_anchor_rect(0, 0, 8, 8))


@refused("xdg_wm_base.invalid_positioner")
def opens_a_popup_with_no_anchor(client):
    open_popup(client, lambda positioner: positioner.set_size(8, 8))


@refused("xdg_surface.already_constructed")
def has_two_toplevels(client):
    Manual(client).xdg.get_toplevel()


@refused("xdg_surface.invalid_serial")
def acknowledges_an_unknown_serial(client):
    Manual(client).ask().xdg.ack_configure(0x7FFFFFFF)


@refused("xdg_surface.invalid_serial")
def acknowledges_twice(client):
    window = Manual(client).ask()
    (serial,) = window.xdg.last("configure")
    window.xdg.ack_configure(serial)
    window.xdg.ack_configure(serial)


@refused("xdg_surface.invalid_size")
def has_an_empty_geometry(client):
    window = mapped(client)
    window.xdg.set_window_geometry(0, 0, 0, 8)
    window.surface.commit()


@refused("xdg_surface.defunct_role_object")
def destroys_the_xdg_surface_first(client):
    mapped(client).xdg.destroy()


@refused("xdg_toplevel.invalid_size")
def has_a_negative_minimum(client):
    window = mapped(client)
    window.toplevel.set_min_size(-1, 8)
    window.surface.commit()


@refused("xdg_toplevel.invalid_size")
def has_a_minimum_over_its_maximum(client):
    window = mapped(client)
    window.toplevel.set_min_size(64, 64)
    window.toplevel.set_max_size(32, 32)
    window.surface.commit()


# Layer surfaces.


@refused("zwlr_layer_surface_v1.invalid_size")
def has_width_0_and_no_side_anchors(client):
    layer = Layer(client)
    layer.xdg.set_size(0, 32)
    layer.surface.commit()


@refused("zwlr_layer_surface_v1.invalid_size")
def has_a_negative_width(client):
    layer = Layer(client)
    layer.xdg.set_size(-1, 32)
    layer.surface.commit()


@refused("zwlr_layer_surface_v1.invalid_surface_state")
def shows_a_layer_before_acknowledging(client):
    client.commit(Layer(client).ask().surface, solid(RED, 64, 64))


@refused("zwlr_layer_surface_v1.invalid_surface_state")
def acknowledges_an_unknown_serial_for_a_layer(client):
    Layer(client).ask().xdg.ack_configure(0x7FFFFFFF)
