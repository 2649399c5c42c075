"""Lets us use a host's GL context, and leave it exactly as it was.

GL is one large set of switches. A host's settings would spoil our drawing, and ours the host's.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from compositor.egl import gl
from compositor.egl.driver import Driver
from compositor.egl.programs import TEXTURE_UNITS


@contextmanager
def borrowed(driver: Driver, keep_scissor: bool = False) -> Iterator[None]:
    """Inside, the state that we rely on is neutral. Framebuffer and viewport stay the host's."""
    with driver.current(), ExitStack() as restore:
        _borrow_textures(driver, restore)
        _borrow_pixel_transfer(restore)
        _borrow_drawing(restore)
        _borrow_blending(restore)
        _borrow_switches(restore, keep_scissor)
        _borrow_vertex_array(restore)
        yield


def _current(parameter: int) -> int:
    """The value that one of GL's settings has now."""
    return gl.integers(parameter)[0]


def _borrow_textures(driver: Driver, restore: ExitStack) -> None:
    targets = {gl.GL_TEXTURE_2D: gl.GL_TEXTURE_BINDING_2D}
    if "GL_OES_EGL_image_external" in driver.gl_extensions:
        targets[gl.GL_TEXTURE_EXTERNAL_OES] = gl.GL_TEXTURE_BINDING_EXTERNAL_OES
    restore.callback(gl.glActiveTexture, _current(gl.GL_ACTIVE_TEXTURE))
    for unit in reversed(range(TEXTURE_UNITS)):  # Backwards, so that unit 0 is left active.
        gl.glActiveTexture(gl.GL_TEXTURE0 + unit)
        # A sampler object of the host's would override the filters of our textures.
        restore.callback(gl.glBindSampler, unit, _current(gl.GL_SAMPLER_BINDING))
        gl.glBindSampler(unit, 0)
        for target, binding in targets.items():
            restore.callback(_rebind_texture, target, _current(binding))
        # Callbacks run last to first, so this picks the unit before its textures are put back.
        restore.callback(gl.glActiveTexture, gl.GL_TEXTURE0 + unit)


def _rebind_texture(target: int, name: int) -> None:
    # The host may have had one of our textures bound that we have since deleted.
    gl.glBindTexture(target, name if gl.glIsTexture(name) else 0)


def _borrow_pixel_transfer(restore: ExitStack) -> None:
    """How GL steps through memory. To *pack* is to read pixels back; to *unpack* is to upload."""
    neutral = {
        gl.GL_PACK_ALIGNMENT: 1,
        gl.GL_PACK_ROW_LENGTH: 0,
        gl.GL_PACK_SKIP_ROWS: 0,
        gl.GL_PACK_SKIP_PIXELS: 0,
        gl.GL_UNPACK_ALIGNMENT: 1,
        gl.GL_UNPACK_ROW_LENGTH: 0,
        gl.GL_UNPACK_SKIP_ROWS: 0,
        gl.GL_UNPACK_SKIP_PIXELS: 0,
    }
    for parameter, value in neutral.items():
        restore.callback(gl.glPixelStorei, parameter, _current(parameter))
        gl.glPixelStorei(parameter, value)

    # While a pixel buffer is bound, GL takes each address that we give as an offset into it.
    pixel_buffers = {
        gl.GL_PIXEL_PACK_BUFFER: gl.GL_PIXEL_PACK_BUFFER_BINDING,
        gl.GL_PIXEL_UNPACK_BUFFER: gl.GL_PIXEL_UNPACK_BUFFER_BINDING,
    }
    for target, binding in pixel_buffers.items():
        restore.callback(gl.glBindBuffer, target, _current(binding))
        gl.glBindBuffer(target, 0)


def _borrow_drawing(restore: ExitStack) -> None:
    framebuffers = {
        gl.GL_DRAW_FRAMEBUFFER: gl.GL_DRAW_FRAMEBUFFER_BINDING,
        gl.GL_READ_FRAMEBUFFER: gl.GL_READ_FRAMEBUFFER_BINDING,
    }
    for target, binding in framebuffers.items():
        restore.callback(gl.glBindFramebuffer, target, _current(binding))
    restore.callback(gl.glViewport, *gl.integers(gl.GL_VIEWPORT, 4))
    restore.callback(gl.glUseProgram, _current(gl.GL_CURRENT_PROGRAM))
    restore.callback(gl.glColorMask, *gl.integers(gl.GL_COLOR_WRITEMASK, 4))
    gl.glColorMask(1, 1, 1, 1)


def _borrow_blending(restore: ExitStack) -> None:
    restore.callback(
        gl.glBlendFuncSeparate,
        _current(gl.GL_BLEND_SRC_RGB),
        _current(gl.GL_BLEND_DST_RGB),
        _current(gl.GL_BLEND_SRC_ALPHA),
        _current(gl.GL_BLEND_DST_ALPHA),
    )
    restore.callback(
        gl.glBlendEquationSeparate,
        _current(gl.GL_BLEND_EQUATION_RGB),
        _current(gl.GL_BLEND_EQUATION_ALPHA),
    )
    gl.glBlendEquation(gl.GL_FUNC_ADD)


def _borrow_switches(restore: ExitStack, keep_scissor: bool) -> None:
    switches = [
        gl.GL_BLEND,
        gl.GL_CULL_FACE,
        gl.GL_DEPTH_TEST,
        gl.GL_STENCIL_TEST,
        gl.GL_DITHER,
        gl.GL_RASTERIZER_DISCARD,
    ]
    if not keep_scissor:
        switches.append(gl.GL_SCISSOR_TEST)
    for switch in switches:
        put_back = gl.glEnable if gl.glIsEnabled(switch) else gl.glDisable
        restore.callback(put_back, switch)
        gl.glDisable(switch)


def _borrow_vertex_array(restore: ExitStack) -> None:
    # Our shaders take no vertex data, and GL must not read the host's. So an empty array is bound.
    vertex_array = gl.generate(gl.glGenVertexArrays)
    restore.callback(gl.delete, gl.glDeleteVertexArrays, vertex_array)
    restore.callback(gl.glBindVertexArray, _current(gl.GL_VERTEX_ARRAY_BINDING))
    gl.glBindVertexArray(vertex_array)
