"""Assembles shader programs from the files in shaders/.

Compiling is slow and most runs need only one or two, so each is compiled on its first use.
"""

import ctypes
from collections.abc import Callable, Sequence

from compositor.base.data import SHADERS
from compositor.egl import gl
from compositor.wire import events

_PRELUDE = """#extension GL_OES_EGL_image_external_essl3 : enable
precision highp float;
precision highp int;
precision highp sampler2D;
precision highp usampler2D;
"""
_VERTEX_FILE = "surface.vert"
_MAX_PLANES = 3


def _compile(kind: int, files: Sequence[str], defines: Sequence[str], version: int) -> int:
    lines = [f"#version {version} es", _PRELUDE, *(f"#define {define}" for define in defines)]
    lines += ((SHADERS / file).read_text(encoding="utf-8") for file in files)
    shader: int = gl.glCreateShader(kind)
    gl.glShaderSource(shader, 1, (ctypes.c_char_p * 1)("\n".join(lines).encode()), None)
    gl.glCompileShader(shader)
    if fault := _fault(shader, gl.GL_COMPILE_STATUS, gl.glGetShaderiv, gl.glGetShaderInfoLog):
        raise RuntimeError(f"{' + '.join(files)} does not compile: {fault}")
    return shader


def _fault(name: int, step: int, ask: Callable[..., None], explain: Callable[..., None]) -> str:
    """The driver's reason, if that step failed."""
    status, log = (ctypes.c_int * 1)(), ctypes.create_string_buffer(4096)
    ask(name, step, status)
    if status[0]:
        return ""
    explain(name, len(log), None, log)
    return log.value.decode(errors="replace").strip() or "the driver gives no reason"


class Program:
    def __init__(self, files: Sequence[str], defines: Sequence[str], version: int) -> None:
        self.name: int = gl.glCreateProgram()
        for kind, sources in (gl.GL_VERTEX_SHADER, [_VERTEX_FILE]), (gl.GL_FRAGMENT_SHADER, files):
            shader = _compile(kind, sources, defines, version)
            gl.glAttachShader(self.name, shader)
            gl.glDeleteShader(shader)
        gl.glLinkProgram(self.name)
        if fault := _fault(self.name, gl.GL_LINK_STATUS, gl.glGetProgramiv, gl.glGetProgramInfoLog):
            gl.glDeleteProgram(self.name)
            raise RuntimeError(f"{' + '.join(files)} does not link: {fault}")
        self._locations: dict[str, int] = {}
        self._values: dict[str, tuple[float, ...]] = {}
        gl.glUseProgram(self.name)
        for unit in range(_MAX_PLANES):
            gl.glUniform1i(self._locate(f"plane{unit}"), unit)

    def set(self, uniform: str, *values: float) -> None:
        """Sets a vec3 or a vec4 of the program in use."""
        if self._values.get(uniform) != values:
            self._values[uniform] = values
            (gl.glUniform3f if len(values) == 3 else gl.glUniform4f)(self._locate(uniform), *values)

    def _locate(self, uniform: str) -> int:
        if uniform not in self._locations:
            self._locations[uniform] = gl.glGetUniformLocation(self.name, uniform.encode())
        return self._locations[uniform]


class Programs:
    def __init__(self, bus: events.Events) -> None:
        self._events = bus
        self._compiled: dict[tuple[str, tuple[str, ...]], Program] = {}

    def use(
        self, name: str, files: Sequence[str], defines: tuple[str, ...], version: int = 300
    ) -> Program:
        program = self._compiled.get((name, defines))
        if program is None:
            program = self._compiled[name, defines] = Program(files, defines, version)
            self._events.emit(events.Shader(name, files, defines))
        gl.glUseProgram(program.name)
        return program

    def delete(self) -> None:
        while self._compiled:
            gl.glDeleteProgram(self._compiled.popitem()[1].name)
