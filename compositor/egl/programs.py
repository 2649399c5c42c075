"""Assembles shader programs from the files in shaders/.

Compiling is slow and most runs need only one or two, so each is compiled on its first use.
"""

import ctypes
from collections.abc import Callable, Sequence

from compositor.base.data import SHADERS
from compositor.egl import gl
from compositor.wire import events

TEXTURE_UNITS = 3  # How many our shaders use: one for each plane.

_PRELUDE = """#extension GL_OES_EGL_image_external_essl3 : enable
precision highp float;
precision highp int;
precision highp sampler2D;
precision highp usampler2D;
"""
_VERTEX_FILE = "surface.vert"
_LOG_BYTES = 4096  # Room for the driver's account of what is wrong with a shader.


def _source(files: Sequence[str], defines: Sequence[str], version: int) -> bytes:
    """GLSL has no #include, so a shader is its files, one after another."""
    pieces = [f"#version {version} es", _PRELUDE]
    for define in defines:
        pieces.append(f"#define {define}")
    for file in files:
        pieces.append((SHADERS / file).read_text(encoding="utf-8"))
    return "\n".join(pieces).encode()


def _compile(kind: int, files: Sequence[str], defines: Sequence[str], version: int) -> int:
    strings = (ctypes.c_char_p * 1)(_source(files, defines, version))
    shader: int = gl.glCreateShader(kind)
    gl.glShaderSource(shader, 1, strings, None)
    gl.glCompileShader(shader)
    if fault := _fault(shader, gl.GL_COMPILE_STATUS, gl.glGetShaderiv, gl.glGetShaderInfoLog):
        raise RuntimeError(f"{' + '.join(files)} does not compile: {fault}")
    return shader


def _fault(name: int, step: int, query: Callable[..., None], explain: Callable[..., None]) -> str:
    """The driver's reason if that step failed, be it compiling or linking. Empty if it worked."""
    if gl.ask(query, name, step):
        return ""
    log = ctypes.create_string_buffer(_LOG_BYTES)
    explain(name, len(log), None, log)
    return log.value.decode(errors="replace").strip() or "the driver gives no reason"


class Program:
    """The one vertex shader, linked with a fragment shader that is made of `files`."""

    def __init__(self, files: Sequence[str], defines: Sequence[str], version: int) -> None:
        self.name: int = gl.glCreateProgram()
        self._add(_compile(gl.GL_VERTEX_SHADER, [_VERTEX_FILE], defines, version))
        self._add(_compile(gl.GL_FRAGMENT_SHADER, files, defines, version))
        gl.glLinkProgram(self.name)
        if fault := _fault(self.name, gl.GL_LINK_STATUS, gl.glGetProgramiv, gl.glGetProgramInfoLog):
            gl.glDeleteProgram(self.name)
            raise RuntimeError(f"{' + '.join(files)} does not link: {fault}")
        self._locations: dict[str, int] = {}
        self._values: dict[str, tuple[float, ...]] = {}
        gl.glUseProgram(self.name)
        # The sampler `plane0` reads whichever texture is bound to unit 0, and so on.
        for unit in range(TEXTURE_UNITS):
            gl.glUniform1i(self._locate(f"plane{unit}"), unit)

    def set(self, uniform: str, *values: float) -> None:
        """Sets a vec3 or a vec4 of the program in use."""
        if self._values.get(uniform) == values:
            return  # A program keeps its uniforms, and a call to GL is slow.
        self._values[uniform] = values
        if len(values) == 3:
            gl.glUniform3f(self._locate(uniform), *values)
        else:
            gl.glUniform4f(self._locate(uniform), *values)

    def set_integers(self, uniform: str, *values: int) -> None:
        """Sets an ivec4 of the program in use."""
        if self._values.get(uniform) != values:
            self._values[uniform] = values
            gl.glUniform4i(self._locate(uniform), *values)

    def _add(self, shader: int) -> None:
        gl.glAttachShader(self.name, shader)
        gl.glDeleteShader(shader)  # GL keeps it for as long as the program lives.

    def _locate(self, uniform: str) -> int:
        if uniform not in self._locations:
            self._locations[uniform] = gl.glGetUniformLocation(self.name, uniform.encode())
        return self._locations[uniform]


class Programs:
    """The programs that have been compiled in one context."""

    def __init__(self, bus: events.Events) -> None:
        self._events = bus
        self._compiled: dict[tuple[str, tuple[str, ...]], Program] = {}

    def use(
        self, name: str, files: Sequence[str], defines: tuple[str, ...], version: int = 300
    ) -> Program:
        """Makes this the program that draws. Each set of `defines` makes a program of its own."""
        program = self._compiled.get((name, defines))
        if program is None:
            program = Program(files, defines, version)
            self._compiled[name, defines] = program
            self._events.emit(events.Shader(name, files, defines))
        gl.glUseProgram(program.name)
        return program

    def delete(self) -> None:
        while self._compiled:
            _, program = self._compiled.popitem()
            gl.glDeleteProgram(program.name)
