"""A surface's applied state, its tree of subsurfaces, and when a commit takes effect.

A commit is an Update. Most apply at once. A synchronised subsurface's waits, merged with any that
follow, until its parent's applies.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

from compositor.buffers.mapping import Mapping
from compositor.desktop.scene.region import EMPTY, Region


class Shape(NamedTuple):
    """All that decides where a surface shows and what it hides. No mapping means no content."""

    mapping: Mapping | None = None
    opaque: Region | None = EMPTY  # None is everywhere.
    input: Region | None = None


class Update:
    shape = Shape()
    stack: "list[tuple[Surface, int, int]] | None" = None

    def absorb(self, earlier: Self) -> None:
        """Takes over from a commit that never applied."""
        if self.stack is None:
            self.stack = earlier.stack

    def applied(self) -> None:
        """Called once the surface has this shape."""


class Surface:
    def __init__(self, on_change: Callable[[], None]) -> None:
        self.shape = Shape()
        self.parent: Surface | None = None
        self.synchronised = False
        # Bottom to top: this surface, and each child with its position.
        self.stack: list[tuple[Surface, int, int]] = [(self, 0, 0)]
        self._next_stack: dict[Surface, tuple[int, int]] = {self: (0, 0)}
        self._restacked = False
        self._waiting: Update | None = None
        self._on_change = on_change

    def seal(self, update: Update) -> None:
        """Adds to `update` what has been asked of the children since the last one."""
        if self._restacked:
            self._restacked = False
            update.stack = [(surface, *at) for surface, at in self._next_stack.items()]

    def commit(self, update: Update) -> None:
        if self._waiting:
            update.absorb(self._waiting)
        self._waiting = update
        if not self._follows_parent():
            self._apply()

    def set_synchronised(self, synchronised: bool) -> None:
        self.synchronised = synchronised
        if not self._follows_parent():
            self._apply()

    def adopt(self, child: "Surface") -> None:
        child.parent, child.synchronised = self, True
        self.move_child(child, 0, 0)

    def move_child(self, child: "Surface", x: int, y: int) -> None:
        self._next_stack[child] = x, y
        self._restacked = True

    def shift_child(self, child: "Surface", dx: int, dy: int) -> None:
        """Moves a child now, as its own attach offset asks."""
        x, y = self._next_stack[child]
        self._next_stack[child] = x + dx, y + dy
        self.stack = [(s, x + dx, y + dy) if s is child else (s, x, y) for s, x, y in self.stack]
        self._on_change()

    def restack_child(self, child: "Surface", sibling: "Surface", above: bool) -> None:
        order = [surface for surface in self._next_stack if surface is not child]
        order.insert(order.index(sibling) + above, child)
        self._next_stack = {surface: self._next_stack[surface] for surface in order}
        self._restacked = True

    def leave_parent(self) -> None:
        if parent := self.parent:
            self.parent = None
            del parent._next_stack[self]
            parent.stack = [entry for entry in parent.stack if entry[0] is not self]
            self._on_change()
            self._apply()

    def end(self) -> None:
        self.leave_parent()
        children, self.stack, self._next_stack = self.children(), [], {}
        for child in children:
            child.parent = None
            child._apply()
        self.shape = Shape()
        self._on_change()

    def children(self) -> list["Surface"]:
        return [surface for surface in self._next_stack if surface is not self]

    def lineage(self) -> Iterator["Surface"]:
        """This surface, its parent, and so on up."""
        surface: Surface | None = self
        while surface:
            yield surface
            surface = surface.parent

    def height_of_tree(self) -> int:
        return 1 + max((child.height_of_tree() for child in self.children()), default=0)

    def shown(self, x: int, y: int) -> Iterator[tuple["Surface", int, int]]:
        """Bottom to top, with positions. A surface with no content hides its children."""
        if self.shape.mapping:
            for surface, dx, dy in self.stack:
                if surface is self:
                    yield self, x, y
                else:
                    yield from surface.shown(x + dx, y + dy)

    def _follows_parent(self) -> bool:
        return self.parent is not None and (self.synchronised or self.parent._follows_parent())

    def _apply(self) -> None:
        update, self._waiting = self._waiting, None
        if update is None:
            # A child that waits only because of this surface has nothing else to wait for.
            for child in self.children():
                if not child.synchronised:
                    child._apply()
            return
        if update.stack is not None:
            self.stack = [e for e in update.stack if e[0] is self or e[0].parent is self]
        if update.stack is not None or update.shape != self.shape:
            self.shape = update.shape
            self._on_change()
        update.applied()
        if len(self._next_stack) > 1:
            for child in self.children():
                child._apply()
