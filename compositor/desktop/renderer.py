"""Composites the scene into the canvas, touching only what is damaged and not covered."""

from collections.abc import Sequence

from compositor.base import settings
from compositor.base.errors import BufferReadError, SetupError
from compositor.buffers.box import Box
from compositor.buffers.mapping import Affine, Place
from compositor.buffers.mapping import Mapping as SurfaceMapping
from compositor.desktop.scene.damage import Damage
from compositor.desktop.scene.scene import Placement, Scene
from compositor.desktop.scene.surface import Surface
from compositor.desktop.surfaces.wl_surface import Surfaces, WlSurfaceResource
from compositor.egl import gl
from compositor.egl.driver import Driver
from compositor.egl.texture import Texture
from compositor.path.fast.paths import FastPaths
from compositor.path.painter import Painter
from compositor.path.textures import Textures
from compositor.wire import events


class Renderer:
    """Owns the *canvas*, the texture that holds the output's picture, and draws surfaces in it."""

    def __init__(self, driver: Driver, painter: Painter, fast: settings.FastPaths) -> None:
        self._painter = painter
        self._fast = FastPaths.choose(fast, driver, painter)
        # The layout that the fast paths were last told of.
        self._visible: dict[Surface, Placement] | None = None
        self._new_canvas = self._fast.new_canvas if self._fast else Texture.blank
        self.canvas = self._new_canvas(1, 1)  # XRGB8888, top row first.
        gl.glClearColor(0, 0, 0, 1)  # Some parents' screenshots take the unused byte for alpha.
        gl.glDisable(gl.GL_DITHER)
        gl.glPixelStorei(gl.GL_UNPACK_ALIGNMENT, 1)

    def new_textures(self) -> Textures:
        return self._fast.new_textures() if self._fast else Textures()

    def composite(self, scene: Scene, surfaces: Surfaces, damage: Damage, frame: int) -> None:
        """Draws what is damaged, bottom to top. Returns once no buffer is being read any more."""
        visible = scene.visible()
        if self._fast and visible is not self._visible:
            self._visible = visible
            alone = (surfaces[node] for node, placement in visible.items() if placement.alone)
            self._fast.layout_changed({surface.content.textures for surface in alone})
        if self.canvas.size != (scene.width, scene.height):
            self._resize(scene.width, scene.height)
        self._clear(damage.within(scene.background))
        for node, placement in visible.items():
            surface = surfaces[node]
            opaque = damage.within(placement.opaque)
            blended = damage.within(placement.blended)
            if not surface.content.textures.planes:
                self._clear(opaque)
            elif opaque or blended:
                try:
                    self._draw(surface, placement.place, opaque, blended, frame)
                except Exception as failure:
                    surface.client.fail(failure)
        if not self._fast:  # The fast paths need no wait: they have read back all that they drew.
            gl.glFinish()

    def snapshot(self, textures: Textures, mapping: SurfaceMapping, scale: int) -> bytes:
        """One surface by itself, as premultiplied ARGB8888."""
        width, height = mapping.width * scale, mapping.height * scale
        box = 0, 0, width, height
        target = Texture.blank(width, height)
        self._painter.aim(target)
        to_buffer = Affine(xx=1 / scale, yy=1 / scale).then(mapping.to_buffer)
        self._painter.draw(textures, to_buffer, mapping.crop, [box], blend=False)
        pixels = target.read(box)
        target.delete()
        return pixels

    def close(self) -> None:
        self.canvas.delete()
        if self._fast:
            self._fast.close()

    def _draw(
        self,
        surface: WlSurfaceResource,
        place: Place,
        opaque: list[Box],
        blended: list[Box],
        frame: int,
    ) -> None:
        source = surface.content.textures
        shortcuts: Sequence[str] = ()
        if self._fast:
            shortcuts, shaded = self._fast.draw(source, place, opaque, blended)
        else:
            shaded = True
            crop = place.mapping.crop
            self._painter.aim(self.canvas)
            if opaque:
                self._painter.draw(source, place.to_buffer, crop, opaque, blend=False)
            if blended:
                self._painter.draw(source, place.to_buffer, crop, blended, blend=True)

        bus = surface.client.events
        if bus.listeners and source.images:
            layout = source.layout.name
            event = events.Draw(
                buffer=source.images.buffer,
                surface=surface.id,
                frame=frame,
                layout=layout,
                shader=layout if shaded else None,
                fast_paths=shortcuts,
                colour=source.colour,
                boxes=opaque + blended,
            )
            bus.emit(event)

    def _clear(self, boxes: list[Box]) -> None:
        if not boxes:
            return
        if self._fast:
            self._fast.clear(boxes)
        else:
            self.canvas.draw_into()
            gl.glEnable(gl.GL_SCISSOR_TEST)
            for x1, y1, x2, y2 in boxes:
                gl.glScissor(x1, y1, x2 - x1, y2 - y1)
                gl.glClear(gl.GL_COLOR_BUFFER_BIT)
            gl.glDisable(gl.GL_SCISSOR_TEST)

    def _resize(self, width: int, height: int) -> None:
        try:
            canvas = self._new_canvas(width, height)
        except BufferReadError as error:
            raise SetupError(f"cannot make the output: {error}") from None
        self.canvas.delete()
        self.canvas = canvas
