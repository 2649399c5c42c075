"""Lets us use a host's GL context, and leave it exactly as it was.

GL is one large set of switches. A host's settings would spoil our drawing, and ours the host's.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from compositor.egl import gl
from compositor.egl.driver import Driver

_UNITS = 3


@contextmanager
def borrowed(driver: Driver, keep_scissor: bool = False) -> Iterator[None]:
    """Inside, the state that we rely on is neutral. Framebuffer and viewport stay the host's."""
    with driver.current(), ExitStack() as restore:
        _borrow_textures(driver, restore)
        _borrow_pixel_transfer(restore)
        _borrow_drawing(restore, keep_scissor)
        yield


def _one(parameter: int) -> int:
    return gl.integers(parameter)[0]


def _borrow_textures(driver: Driver, restore: ExitStack) -> None:
    targets = {gl.GL_TEXTURE_2D: gl.GL_TEXTURE_BINDING_2D}
    if "GL_OES_EGL_image_external" in driver.gl_extensions:
        targets[gl.GL_TEXTURE_EXTERNAL_OES] = gl.GL_TEXTURE_BINDING_EXTERNAL_OES
    restore.callback(gl.glActiveTexture, _one(gl.GL_ACTIVE_TEXTURE))
    for unit in reversed(range(_UNITS)):
        gl.glActiveTexture(gl.GL_TEXTURE0 + unit)
        restore.callback(gl.glBindSampler, unit, _one(gl.GL_SAMPLER_BINDING))
        gl.glBindSampler(unit, 0)
        for target, binding in targets.items():
            restore.callback(_rebind_texture, target, _one(binding))
        restore.callback(gl.glActiveTexture, gl.GL_TEXTURE0 + unit)


def _rebind_texture(target: int, name: int) -> None:
    # The host may have had one of our textures bound that we have since deleted.
    gl.glBindTexture(target, name if gl.glIsTexture(name) else 0)


def _borrow_pixel_transfer(restore: ExitStack) -> None:
    for way in "PACK", "UNPACK":
        for name, default in (
            ("ALIGNMENT", 1),
            ("ROW_LENGTH", 0),
            ("SKIP_ROWS", 0),
            ("SKIP_PIXELS", 0),
        ):
            parameter = getattr(gl, f"GL_{way}_{name}")
            restore.callback(gl.glPixelStorei, parameter, _one(parameter))
            gl.glPixelStorei(parameter, default)
        target = getattr(gl, f"GL_PIXEL_{way}_BUFFER")
        bound = _one(getattr(gl, f"GL_PIXEL_{way}_BUFFER_BINDING"))
        restore.callback(gl.glBindBuffer, target, bound)
        gl.glBindBuffer(target, 0)


def _borrow_drawing(restore: ExitStack, keep_scissor: bool) -> None:
    for way in "DRAW", "READ":
        bound = _one(getattr(gl, f"GL_{way}_FRAMEBUFFER_BINDING"))
        restore.callback(gl.glBindFramebuffer, getattr(gl, f"GL_{way}_FRAMEBUFFER"), bound)
    restore.callback(gl.glViewport, *gl.integers(gl.GL_VIEWPORT, 4))
    restore.callback(gl.glUseProgram, _one(gl.GL_CURRENT_PROGRAM))
    restore.callback(gl.glColorMask, *gl.integers(gl.GL_COLOR_WRITEMASK, 4))
    gl.glColorMask(1, 1, 1, 1)

    factors = gl.GL_BLEND_SRC_RGB, gl.GL_BLEND_DST_RGB, gl.GL_BLEND_SRC_ALPHA, gl.GL_BLEND_DST_ALPHA
    restore.callback(gl.glBlendFuncSeparate, *map(_one, factors))
    equations = gl.GL_BLEND_EQUATION_RGB, gl.GL_BLEND_EQUATION_ALPHA
    restore.callback(gl.glBlendEquationSeparate, *map(_one, equations))
    gl.glBlendEquation(gl.GL_FUNC_ADD)

    switches = ["BLEND", "CULL_FACE", "DEPTH_TEST", "STENCIL_TEST", "DITHER", "RASTERIZER_DISCARD"]
    for name in switches if keep_scissor else [*switches, "SCISSOR_TEST"]:
        switch = getattr(gl, f"GL_{name}")
        restore.callback(gl.glEnable if gl.glIsEnabled(switch) else gl.glDisable, switch)
        gl.glDisable(switch)

    # We draw with no vertex arrays, and must not read the host's.
    vertex_array = gl.generate(gl.glGenVertexArrays)
    restore.callback(gl.delete, gl.glDeleteVertexArrays, vertex_array)
    restore.callback(gl.glBindVertexArray, _one(gl.GL_VERTEX_ARRAY_BINDING))
    gl.glBindVertexArray(vertex_array)
