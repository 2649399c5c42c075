"""The thin wrappers of GL."""

import ctypes

import pytest

from compositor.egl import gl, programs
from compositor.egl.choice import open_driver

LETTERS = {None: "v", ctypes.c_int: "i", ctypes.c_uint: "i", ctypes.c_float: "f"}


def test_what_is_spelled_out_is_as_pyopengl_has_it():
    for name, value in list(vars(gl).items()):
        if name.startswith("GL_") and not name.endswith(("_EXT", "_OES")):
            assert value == gl.declaration(name), name
    for letters, names in gl.SIGNATURES.items():
        for name in names.split():
            declared = gl.declaration(name)
            kinds = declared.restype, *declared.argtypes
            assert "".join(LETTERS.get(kind, "p") for kind in kinds) == letters, name


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("void main() { nonsense; }", "does not compile: .*nonsense"),
        ("in vec4 unsent; out vec4 pixel; void main() { pixel = unsent; }", "not link: .*unsent"),
    ],
)
def test_a_bad_program_is_refused_with_the_drivers_reason(tmp_path, source, complaint):
    (tmp_path / "bad.frag").write_text(source)
    driver = open_driver()
    try:
        with driver.current(), pytest.raises(RuntimeError, match=complaint):
            programs.Program([str(tmp_path / "bad.frag")], (), 300)
    finally:
        driver.close()
