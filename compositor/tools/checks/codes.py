"""Every rule of `--check`. The findings come from here, and a test holds docs/checks.md to it.

An error breaks a protocol's text, or is fatal on a named compositor. A risk is a warning.
"""

from typing import Literal, NamedTuple

from compositor.base import profiles

WESTON = profiles.WESTON.name
SWAY = profiles.SWAY.name
MUTTER = profiles.MUTTER.name
KWIN = profiles.KWIN.name
SMITHAY = "Smithay"
JUDGES = WESTON, SWAY, MUTTER, KWIN  # tests/judges runs the faulty clients on these.

Severity = Literal["error", "warning"]


class Rule(NamedTuple):
    """What a client must do, how to mend one that does not, and who punishes it."""

    severity: Severity
    text: str
    fix: str
    # The compositors that tests/judges has seen drop or starve such a client.
    seen: tuple[str, ...] = ()
    # Those that are known to do so only from reading their source.
    read: tuple[str, ...] = ()
    # The protocol errors that the rule stands for, each as "interface.name".
    errors: tuple[str, ...] = ()


CODES = {
    # Who else refuses such a client depends on the error, and `refusals.py` says.
    "protocol-error": Rule(
        "error",
        "a client that is sent a protocol error is disconnected",
        "correct the request that the message names",
    ),
    # The configure handshake.
    "buffer-in-first-commit": Rule(
        "error",
        "a window's first commit must have no buffer",
        "commit with no buffer, wait for the configure, acknowledge it, and only then attach",
        seen=(WESTON, SWAY, KWIN),
    ),
    "no-initial-commit": Rule(
        "error",
        "a window is configured only in answer to a first commit with no buffer",
        "call wl_surface.commit after giving the role, and before waiting for the configure",
        seen=JUDGES,
    ),
    "unacknowledged-configure": Rule(
        "error",
        "the first configure must be acknowledged before a buffer is committed",
        "wait for the configure, and call ack_configure with its serial before the commit",
        seen=(WESTON, SWAY),
    ),
    "remap-without-configure": Rule(
        "error",
        "after a null buffer, a window must go through the whole handshake again",
        "commit again with no buffer and acknowledge the new configure, or make a new window",
        seen=(SWAY, KWIN),
    ),
    "stale-acknowledgement": Rule(
        "error",
        "unmapping a window voids the configures that it had not acknowledged",
        "acknowledge before the null buffer, or forget that serial",
        seen=(SWAY,),
    ),
    "request-before-configure": Rule(
        "error",
        "move, resize, show_window_menu and reposition need a window that is configured",
        "send them only after acknowledging the first configure",
        seen=(SWAY, KWIN),
    ),
    "uncommitted-parent": Rule(
        "error",
        "a toplevel must have had its first commit before it is made another's parent",
        "call set_parent once the parent is mapped",
        seen=(WESTON,),
    ),
    "hidden-fullscreen": Rule(
        "error",
        "a toplevel that is unmapped while fullscreen cannot go on with xdg-decoration",
        "call unset_fullscreen before the null buffer, or make a new window",
        seen=(SWAY,),
    ),
    "frame-before-map": Rule(
        "error",
        "a surface that is not mapped gets no frame callback",
        "draw the first frame in answer to the configure, and ask for a callback with it",
        seen=JUDGES,
    ),
    "unanswered-ping": Rule(
        "error",
        "a client must answer each ping",
        "call xdg_wm_base.pong with the serial of each ping",
        read=(SMITHAY,),
    ),
    # Sizes.
    "maximized-size": Rule(
        "error",
        "a window that has acknowledged `maximized` must have exactly the configured size",
        "acknowledge only when committing at the new size, and leave shadows out of the geometry",
        seen=(WESTON,),
    ),
    "fullscreen-size": Rule(
        "error",
        "a window that has acknowledged `fullscreen` must be no larger than the configured size",
        "acknowledge only when committing at the new size or a smaller one",
        seen=(WESTON,),
    ),
    "overhanging-maximum": Rule(
        "error",
        "a maximum size must be more than the window's subsurfaces add to its surface",
        "state a maximum that the window fits in, or leave them out with set_window_geometry",
        seen=(MUTTER,),
    ),
    "empty-geometry": Rule(
        "error",
        "the window geometry must cover some of the surface or its subsurfaces",
        "give set_window_geometry the visible part, in the surface's own coordinates",
    ),
    # Lifetimes.
    "surface-before-role": Rule(
        "error",
        "a wl_surface must outlive the objects that give it a role",
        "destroy the role's object first, then any xdg_surface, and the wl_surface last",
        seen=(SWAY, MUTTER),
    ),
    "commit-without-role": Rule(
        "error",
        "a surface with an xdg_surface can be committed only while it has a toplevel or a popup",
        "destroy the xdg_surface too before committing again",
        seen=(SWAY,),
    ),
    "unused-xdg-surface": Rule(
        "error",
        "an xdg_surface must be given a role before any other request, even destroy",
        "make the xdg_surface only when it is about to become a toplevel or a popup",
        seen=(MUTTER,),
    ),
    "reused-xdg-surface": Rule(
        "error",
        "an xdg_surface makes one toplevel or popup in its life",
        "destroy the xdg_surface with its toplevel or popup, and make a new one",
        seen=(MUTTER,),
    ),
    "reused-icon": Rule(
        "error",
        "a drag's icon keeps that role, even if the drag is declined",
        "make a new wl_surface for the other role",
        seen=(SWAY,),
    ),
    "orphaned-subsurface": Rule(
        "error",
        "a subsurface whose parent is destroyed cannot be moved or restacked",
        "destroy the wl_subsurface before its parent's wl_surface",
        seen=(WESTON, MUTTER, KWIN),
    ),
    "offer-after-finish": Rule(
        "error",
        "after finish, a wl_data_offer can only be destroyed",
        "receive the data first, and call finish last",
        read=(SMITHAY,),
    ),
    # Popups.
    "empty-anchor": Rule(
        "error",
        "a positioner's anchor rectangle must have an area",
        "make it at least 1x1",
        seen=JUDGES,
        read=(SMITHAY,),
    ),
    "unknown-adjustment": Rule(
        "error",
        "a constraint adjustment has only the six bits that the protocol names",
        "combine the slide, flip and resize values, and no others",
        seen=(MUTTER,),
    ),
    "parentless-popup": Rule(
        "error",
        "a popup needs a parent, unless a layer surface is to adopt it",
        "pass the parent's xdg_surface to get_popup",
        seen=(WESTON, MUTTER),
    ),
    "popup-before-parent": Rule(
        "error",
        "a popup's parent must be mapped before the popup is opened",
        "open the popup after the parent has committed a buffer",
        seen=(SWAY,),
    ),
    "uncommitted-popup": Rule(
        "error",
        "a new popup must be committed before its parent is, and before it has a popup of its own",
        "call wl_surface.commit straight after get_popup and any grab",
        seen=(WESTON, MUTTER),
    ),
    "parent-before-popup": Rule(
        "error",
        "popups must be destroyed, topmost first, before their parent is unmapped or destroyed",
        "destroy each xdg_popup before hiding or destroying its parent",
        seen=(SWAY, MUTTER),
    ),
    "detached-popup": Rule(
        "error",
        "a popup that has a popup of its own must overlap or touch its parent",
        "keep the size that the positioner was given, or reposition it",
        seen=(MUTTER,),
    ),
    "late-grab": Rule(
        "error",
        "a popup must grab before its first commit, and before it has popups of its own",
        "call grab straight after get_popup",
        seen=(MUTTER,),
        read=(WESTON,),
    ),
    "grab-not-topmost": Rule(
        "error",
        "while a popup has a grab, the next one that grabs must be its child",
        "destroy the open menu before opening another beside it",
        read=(WESTON, MUTTER),
    ),
    # Strings and labels.
    "invalid-utf8": Rule(
        "error",
        "every string must be UTF-8",
        "convert the text, and cut it only between characters",
        seen=(SWAY,),
    ),
    "chroma-location": Rule(
        "error",
        "a chroma location is only for 4:2:0 buffers",
        "call set_chroma_location only for formats such as NV12, YUV420 and P010",
        read=(MUTTER,),
    ),
    # Pacing.
    "second-fifo": Rule(
        "error",
        "a surface can have only one wp_fifo_v1",
        "leave it to whatever attaches the buffers, such as Vulkan's swapchain",
        seen=(MUTTER,),
        errors=("wp_fifo_manager_v1.already_exists",),
    ),
    "second-commit-timer": Rule(
        "error",
        "a surface can have only one wp_commit_timer_v1",
        "leave it to whatever attaches the buffers, such as Vulkan's swapchain",
        seen=(MUTTER,),
        errors=("wp_commit_timing_manager_v1.commit_timer_exists",),
    ),
    "invalid-timestamp": Rule(
        "error",
        "a timestamp's nanoseconds must be less than a second",
        "carry the whole seconds over into tv_sec",
        seen=(MUTTER,),
        errors=("wp_commit_timer_v1.invalid_timestamp",),
    ),
    "second-timestamp": Rule(
        "error",
        "a commit can have only one timestamp",
        "call set_timestamp once, just before the commit",
        seen=(MUTTER,),
        errors=("wp_commit_timer_v1.timestamp_exists",),
    ),
    "pacing-without-surface": Rule(
        "error",
        "a barrier or a timestamp needs a surface that is still alive",
        "destroy the wp_fifo_v1 and the wp_commit_timer_v1 with their surface",
        seen=(MUTTER,),
        errors=("wp_fifo_v1.surface_destroyed", "wp_commit_timer_v1.surface_destroyed"),
    ),
    # Memory.
    "unwritable-pool": Rule(
        "error",
        "compositors map a pool's file for reading and writing",
        "open the file with O_RDWR, and do not seal it against writing",
        seen=JUDGES,
        read=(SMITHAY,),
    ),
    "short-pool": Rule(
        "error",
        "a pool must hold offset + stride x height bytes, the last row's padding included",
        "size the pool from the stride, not from the width",
        seen=JUDGES,
        read=(SMITHAY,),
    ),
    "shm-stride": Rule(
        "error",
        "a wl_shm buffer's stride must be a whole number of pixels",
        "round the stride up to a multiple of the pixel's size",
        seen=(SWAY, KWIN),
    ),
    "short-dmabuf": Rule(
        "error",
        "a dma-buf must hold offset + stride x height bytes of plane 0, and a whole row of others",
        "allocate the last row's padding too",
        seen=JUDGES,
        read=(SMITHAY,),
    ),
    "dmabuf-parameters": Rule(
        "error",
        "a dma-buf's planes must share one modifier, and its flags be ones that the protocol names",
        "pass the allocation's modifier with every plane, and 0 or y_invert as the flags",
        seen=(WESTON, SWAY, MUTTER),
    ),
    "screencopy-stride": Rule(
        "error",
        "a screencopy buffer must have the stride that the frame announced",
        "take the stride from the frame's buffer event",
        seen=(SWAY,),
    ),
    "truncated-buffer": Rule(
        "error",
        "a buffer's file must keep its length until the buffer is released",
        "shrink a file only after every buffer in it is released, or use a new file",
        seen=(WESTON,),
    ),
    # Pixels.
    "write-before-release": Rule(
        "error",
        "a committed buffer must not change until it is released, even if it is destroyed",
        "wait for wl_buffer.release before writing again, or draw into another buffer",
    ),
    "undeclared-damage": Rule(
        "error",
        "a buffer may differ from the surface's previous one only where it is damaged",
        "damage all that differs from the surface's previous buffer, in every plane",
    ),
    # Risks.
    "translucent-opaque-region": Rule(
        "warning",
        "nothing is drawn behind an opaque region, so translucent pixels in it turn dark",
        "leave shadows, corners and other translucent parts out of set_opaque_region",
    ),
    "colour-above-alpha": Rule(
        "warning",
        "RGB with alpha is premultiplied, so no colour can be above its alpha",
        "premultiply colour by alpha, use a format with no alpha, or set the straight alpha mode",
    ),
    "overlapping-planes": Rule(
        "warning",
        "planes that share bytes are read as each other, as when luma is taken for chroma",
        "give each plane the offset at which it was written",
    ),
    "sheared-picture": Rule(
        "warning",
        "a picture is sheared unless its stride is the one that it was drawn with",
        "declare the distance in bytes from one row to the next, padding included",
    ),
    "guessed-colour": Rule(
        "warning",
        "each compositor makes its own guess at unlabelled YUV",
        "state the matrix and range with wp_color_representation_v1",
    ),
    "fractional-size": Rule(
        "warning",
        "a buffer is blurred unless it is its surface's size x the scale, with halves rounded up",
        "work out each side as (size x scale + 60) / 120, in integers",
    ),
    "resizing-size": Rule(
        "warning",
        "while a window is `resizing`, the configured size is a maximum",
        "round the size down, or state a minimum with set_min_size",
    ),
    "popup-off-parent": Rule(
        "warning",
        "an anchor rectangle should lie within the parent's window geometry",
        "give it relative to the parent's window geometry, and clip it to that",
    ),
    "uncommitted-window": Rule(
        "warning",
        "a window is not configured, and so cannot be shown, until it is committed",
        "call wl_surface.commit straight after giving the role, and never wait before that",
    ),
    "piled-up-callbacks": Rule(
        "warning",
        "a hidden window's frame callbacks are all answered at once, which can overflow its socket",
        "ask for a frame callback only when the last one has been answered",
    ),
    "pool-past-file": Rule(
        "warning",
        "a pool's file should be as long as the pool",
        "call ftruncate before create_pool and before resize",
    ),
    "memfd-as-dmabuf": Rule(
        "warning",
        "GPU drivers import only real dma-bufs",
        "allocate with GBM, a dma-heap or udmabuf, or send the memory by wl_shm",
    ),
    "unadvertised-format": Rule(
        "warning",
        "only the formats and modifiers that linux-dmabuf lists are sure to import",
        "choose a format and modifier that linux-dmabuf listed",
    ),
    "unaligned-stride": Rule(
        "warning",
        "drivers take a stride in whole pixels",
        "make each stride a whole number of pixels",
    ),
    "destroyed-before-commit": Rule(
        "warning",
        "compositors differ on a buffer that is attached, destroyed and then committed",
        "destroy a buffer only after the commit that attaches it, and best after its release",
    ),
    "unbounded-growth": Rule(
        "warning",
        "buffers and pools that pile up cost the compositor memory and files",
        "reuse or destroy buffers once they are released, and reuse the space in pools",
    ),
}

_CODE_OF_ERROR = {error: code for code, rule in CODES.items() for error in rule.errors}
ERROR_CODES = {"protocol-error", *_CODE_OF_ERROR.values()}  # Those that a protocol error earns.


def code_of_error(interface: str, name: str) -> str:
    """The code of the finding for a protocol error. Most have no rule of their own."""
    return _CODE_OF_ERROR.get(f"{interface}.{name}", "protocol-error")
