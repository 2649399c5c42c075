"""The thin wrappers of GL."""

import os
import sys

import pytest

from compositor.egl import gl, programs
from compositor.egl.choice import open_driver
from tests.support.programs import run


def python(script, **variables):
    """What the script prints, in a process that has imported nothing yet."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PYOPENGL_")}
    return run(sys.executable, "-c", script, env=environment | variables).stdout.split()


def test_constants_are_plain_ints():
    assert type(gl.GL_RGBA8) is int
    assert gl.GL_RGBA8 == 0x8058
    assert gl.GL_TEXTURE_EXTERNAL_OES == 0x8D65


@pytest.mark.parametrize("name", ["GL_NONSENSE", "glNonsense", "nonsense"])
def test_an_unknown_name_is_no_attribute(name):
    assert not hasattr(gl, name)


def test_a_function_is_the_drivers_own_with_no_error_checking():
    driver = open_driver()
    try:
        with driver.current():
            assert gl.glEnable.errcheck is None
            assert not gl.succeeds(gl.glEnable, gl.GL_RGBA8)
    finally:
        driver.close()


@pytest.mark.parametrize(
    "variables",
    [{}, {"PYOPENGL_PLATFORM": "osmesa"}, {"PYOPENGL_ERROR_CHECKING": "0"}],
)
def test_reading_the_declarations_leaves_no_trace(variables):
    script = """
import os, sys
from pathlib import Path
from compositor.egl import gl
before = dict(os.environ), sys.meta_path.copy(), sys.path_hooks.copy()
assert gl.GL_RGBA8 == 0x8058
assert before == (dict(os.environ), sys.meta_path, sys.path_hooks)
assert "libGL" not in Path("/proc/self/maps").read_text()
print(*(name for name in sys.modules if name.startswith(("OpenGL", "numpy"))))
"""
    assert python(script, **variables) == []


@pytest.mark.parametrize("first", ["", "import OpenGL"])
def test_a_host_still_chooses_pyopengls_platform_and_flags(first):
    script = f"""
import os, warnings
warnings.simplefilter("error")  # PyOpenGL warns of a flag that is set too late.
{first}
import compositor.plugin, compositor.eglext
import OpenGL
OpenGL.ERROR_CHECKING = False
os.environ["PYOPENGL_PLATFORM"] = "egl"
from OpenGL import GLES3, platform, plugins
print(*(plugin.name for plugin in plugins.PlatformPlugin.all() if plugin.loaded))
print(type(platform.PLATFORM).__name__, bool(GLES3.glFinish), GLES3.glFinish.error_checker)
"""
    assert python(script) == ["egl", "LinuxPlatform", "True", "None"]


def test_a_host_keeps_the_pyopengl_that_it_imported_first():
    script = """
import sys
from OpenGL import GLES3
before = {name: module for name, module in sys.modules.items() if name.startswith("OpenGL")}
import compositor.plugin
assert before == {name: sys.modules[name] for name in sys.modules if name.startswith("OpenGL")}
from OpenGL.raw.GLES2.OES.EGL_image_external import GL_TEXTURE_EXTERNAL_OES
print(type(GL_TEXTURE_EXTERNAL_OES) is type(GLES3.GL_RGBA8))
"""
    assert python(script) == ["True"]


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
