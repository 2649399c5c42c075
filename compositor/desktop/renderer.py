"""Composites the scene into the canvas, touching only what is damaged and not covered."""

from collections.abc import Mapping, Sequence

from compositor.base.errors import BufferReadError, SetupError
from compositor.buffers.box import Box
from compositor.buffers.mapping import Affine
from compositor.buffers.mapping import Mapping as SurfaceMapping
from compositor.desktop.scene.damage import Damage
from compositor.desktop.scene.scene import Place, Scene
from compositor.desktop.scene.surface import Surface
from compositor.egl import gl
from compositor.egl.texture import Texture
from compositor.path.fast.paths import FastPaths
from compositor.path.painter import Painter
from compositor.path.textures import Picture
from compositor.wire import events


class Renderer:
    def __init__(self, painter: Painter, fast: FastPaths | None, bus: events.Events) -> None:
        self._painter, self._fast, self._events = painter, fast, bus
        self._visible: object = None
        self.canvas = Texture.blank(1, 1)  # XRGB8888, top row first.
        gl.glClearColor(0, 0, 0, 1)  # Some parents' screenshots take the unused byte for alpha.
        gl.glDisable(gl.GL_DITHER)
        gl.glPixelStorei(gl.GL_UNPACK_ALIGNMENT, 1)

    def new_picture(self, label: int) -> Picture:
        return self._fast.new_picture(label) if self._fast else Picture(label)

    def composite(
        self, scene: Scene, pictures: Mapping[Surface, Picture], damage: Damage, frame: int
    ) -> dict[Surface, Exception]:
        """Returns, with what could not be drawn, once no buffer is being read any more."""
        failures, visible = {}, scene.visible()
        if self._fast and visible is not self._visible:
            self._visible = visible
            self._fast.layout_changed({pictures[s] for s, where in visible.items() if where.alone})
        if self.canvas.size != (scene.width, scene.height):
            self._resize(scene.width, scene.height)
        self._clear(damage.within(scene.background))
        for surface, (_, place, opaque, blended, _) in visible.items():
            picture = pictures[surface]
            solid, translucent = damage.within(opaque), damage.within(blended)
            if picture.source is None:
                self._clear(solid)
            elif solid or translucent:
                try:
                    self._draw(picture, place, solid, translucent, frame)
                except Exception as failure:
                    failures[surface] = failure
        gl.glFinish()
        return failures

    def snapshot(self, picture: Picture, mapping: SurfaceMapping, scale: int) -> bytes:
        """One surface by itself, as premultiplied ARGB8888."""
        assert picture.source
        box = 0, 0, mapping.width * scale, mapping.height * scale
        target = Texture.blank(*box[2:])
        self._painter.aim(target)
        to_buffer = Affine(1 / scale, 0, 0, 0, 1 / scale).then(mapping.to_buffer)
        self._painter.draw(picture.source, to_buffer, mapping.crop, [box], blend=False)
        pixels = target.read(box)
        target.delete()
        return pixels

    def close(self) -> None:
        self.canvas.delete()
        if self._fast:
            self._fast.close()

    def _draw(
        self,
        picture: Picture,
        place: Place,
        opaque: list[Box],
        blended: list[Box],
        frame: int,
    ) -> None:
        source, imported = picture.source, picture.imported
        assert source
        assert imported
        shortcuts: Sequence[str] = ()
        plain = opaque
        if self._fast and opaque:
            shortcuts, plain = self._fast.draw(picture, place, opaque, self.canvas)
        if plain or blended:
            self._painter.aim(self.canvas)
            for boxes, blend in (plain, False), (blended, True):
                if boxes:
                    self._painter.draw(
                        source, place.to_buffer, place.mapping.crop, boxes, blend=blend
                    )
        if self._events.listeners:
            layout = source.layout.name
            shader = (
                layout if plain or blended or shortcuts not in [("copy",), ("direct",)] else None
            )
            self._events.emit(
                events.Draw(
                    imported.info,
                    picture.label,
                    frame,
                    layout,
                    shader,
                    shortcuts,
                    source.colour,
                    opaque + blended,
                )
            )

    def _clear(self, boxes: Sequence[Box]) -> None:
        if boxes:
            self.canvas.draw_into()
            gl.glEnable(gl.GL_SCISSOR_TEST)
            for x1, y1, x2, y2 in boxes:
                gl.glScissor(x1, y1, x2 - x1, y2 - y1)
                gl.glClear(gl.GL_COLOR_BUFFER_BIT)
            gl.glDisable(gl.GL_SCISSOR_TEST)

    def _resize(self, width: int, height: int) -> None:
        try:
            canvas = Texture.blank(width, height)
        except BufferReadError as error:
            raise SetupError(f"cannot make the output: {error}") from None
        self.canvas.delete()
        self.canvas = canvas
