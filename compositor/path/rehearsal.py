"""On virgl, each dma-buf is first sampled in a context that can be spared.

A buffer that was allocated as one format and is declared as another looks honest. But virgl's host
refuses to sample it, and then refuses all else from that context, which would end every client's
drawing. So a second context meets it first. If that one dies, the driver never gets the buffer.
"""

from contextlib import ExitStack
from pathlib import Path

from compositor.base.errors import BufferReadError, SetupError
from compositor.buffers.formats import Layout
from compositor.egl import gl
from compositor.egl.driver import Driver
from compositor.egl.health import draws
from compositor.egl.native_import import NativeImport
from compositor.egl.texture import Texture
from compositor.egl.tokens import Attributes, EglError, Error
from compositor.path.painter import Painter
from compositor.path.textures import Textures
from compositor.wire.events import Events


class Rehearsal:
    def __init__(self, node: Path) -> None:
        self._node = node
        self._stage: tuple[Driver, Painter] | None = None

    def __call__(self, attributes: Attributes, layout: Layout) -> None:
        try:
            self._stage = self._stage or (Driver.on_node(self._node), Painter(Events()))
            driver, painter = self._stage
            with driver.current():
                _sample(driver, painter, attributes, layout)
                survived = draws()
        except (OSError, SetupError, BufferReadError) as error:
            raise EglError(Error.BAD_ACCESS, str(error)) from None
        if not survived:
            self.close()
            raise EglError(Error.BAD_MATCH, "sampling it as this format would end the GL context")

    def close(self) -> None:
        if self._stage:
            self._stage[0].close()
            self._stage = None


def _sample(driver: Driver, painter: Painter, attributes: Attributes, layout: Layout) -> None:
    with ExitStack() as temporaries:
        temporaries.callback((image := NativeImport(driver).create_image(attributes)).drop)
        target = gl.GL_TEXTURE_EXTERNAL_OES if layout is Layout.EXTERNAL else gl.GL_TEXTURE_2D
        temporaries.callback((texture := Texture(target)).delete)
        texture.take(image)
        temporaries.callback((canvas := Texture.blank(1, 1)).delete)
        painter.aim(canvas)
        painter.draw_whole(Textures(layout, [texture], 1, 1), top_row_first=True)
        gl.glFinish()
