"""On virgl, each dma-buf is first sampled in a context that can be spared.

A buffer that was allocated as one format and is declared as another looks honest. But virgl's host
refuses to sample it, and then refuses all else from that context, which would end every client's
drawing. So a second context meets it first. If that one dies, the driver never gets the buffer.

The host also samples a buffer at the size that it was allocated with, whatever size is declared.
The same trial finds that out, where it is made with an ordinary sampler.
"""

from contextlib import ExitStack
from pathlib import Path

from compositor.base.errors import BufferReadError, SetupError
from compositor.egl import gl
from compositor.egl import tokens as t
from compositor.egl.driver import Driver
from compositor.egl.health import draws
from compositor.egl.native_import import NativeImport
from compositor.egl.programs import Programs
from compositor.egl.texture import Texture
from compositor.egl.tokens import Attributes, EglError, Error
from compositor.wire.events import Events

_ONE_PIXEL = 0, 0, 1, 1


class Rehearsal:
    """Keeps the spare context, which is opened when it is first needed and after each death."""

    def __init__(self, node: Path) -> None:
        self._node = node
        self._stage: _Stage | None = None

    def try_out(self, attributes: Attributes, target: int) -> None:
        """Raises EglError unless this import can be sampled, as it is declared, from `target`."""
        try:
            if self._stage is None:
                self._stage = _Stage(self._node)
            with self._stage.driver.current():
                has_its_size = self._stage.sample(attributes, target)
                survived = draws()
        except (OSError, SetupError, BufferReadError) as error:
            raise EglError(Error.BAD_ACCESS, str(error)) from None
        if not survived:
            self.close()
            raise EglError(Error.BAD_MATCH, "sampling it as this format would end the GL context")
        if not has_its_size:
            raise EglError(Error.BAD_ACCESS, "the driver would sample it at another size")

    def close(self) -> None:
        if self._stage:
            self._stage.driver.close()
            self._stage = None


class _Stage:
    """The spare context, with the programs that were compiled in it."""

    def __init__(self, node: Path) -> None:
        self.driver = Driver.on_node(node)
        self._programs = Programs(Events())

    def sample(self, attributes: Attributes, target: int) -> bool:
        """Draws one pixel of the import. Returns whether the shader saw the declared size."""
        with ExitStack() as temporaries:
            canvas = Texture.blank(1, 1)
            temporaries.callback(canvas.delete)
            image = NativeImport(self.driver).create_image(attributes)
            temporaries.callback(image.drop)
            texture = Texture(target)
            temporaries.callback(texture.delete)
            texture.take(image)

            defines = ("EXTERNAL",) if target == gl.GL_TEXTURE_EXTERNAL_OES else ()
            program = self._programs.use("rehearsal", ["rehearsal.frag"], defines)
            program.set("declared", attributes[t.WIDTH], attributes[t.HEIGHT], 0)
            program.set("box", *_ONE_PIXEL)
            program.set("to_clip", 2, 2, -1, -1)  # The one pixel covers all of clip space.
            canvas.draw_into()
            gl.glViewport(*_ONE_PIXEL)
            gl.glDrawArrays(gl.GL_TRIANGLE_STRIP, 0, 4)
            red = canvas.read(_ONE_PIXEL, gl.GL_RGBA)[0]
            return red == 255
