"""A surface's applied state, its tree of subsurfaces, and when a commit takes effect.

A commit is an Update. Most apply at once. The commit of a synchronised subsurface waits, merged
with any that follow, until a commit of its parent applies.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Self

from compositor.buffers.mapping import Mapping
from compositor.desktop.scene.region import EMPTY, Region


class Shape(NamedTuple):
    """All that decides where a surface shows and what it hides. No mapping means no content."""

    mapping: Mapping | None = None
    opaque: Region | None = EMPTY  # None is everywhere.
    input: Region | None = None  # None is everywhere.


class Stacked(NamedTuple):
    """One entry in a surface's stack: a child and its position, or the surface itself at (0, 0)."""

    surface: "Surface"
    x: int
    y: int


class Update:
    """The part of a commit that the scene needs."""

    shape = Shape()
    stack: list[Stacked] | None = None  # None leaves the children as they are.

    def absorb(self, earlier: Self) -> None:
        """Takes over from a commit that never applied."""
        if self.stack is None:
            self.stack = earlier.stack

    def applied(self) -> None:
        """Called once the surface has this shape."""


class Surface:
    """A surface as the scene knows it: a shape, and a place in a tree of subsurfaces."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        self.shape = Shape()
        self.parent: Surface | None = None
        self.synchronised = False
        # Bottom to top: this surface, and each child with its position.
        self.stack = [Stacked(self, 0, 0)]
        # The order and the positions that the client has asked for. They wait for its next commit.
        self._next_stack = {self: Stacked(self, 0, 0)}
        self._restacked = False  # Whether it has asked for any since its last commit.
        self._waiting: Update | None = None  # Committed, but not yet applied.
        self._on_change = on_change

    def seal(self, update: Update) -> None:
        """Adds to `update` what has been asked of the children since the last one."""
        if self._restacked:
            self._restacked = False
            update.stack = list(self._next_stack.values())

    def commit(self, update: Update) -> None:
        """Applies `update`, unless it has to wait for the parent."""
        if self._waiting:
            update.absorb(self._waiting)
        self._waiting = update
        if not self.follows_parent():
            self._apply()

    def set_synchronised(self, synchronised: bool) -> None:
        self.synchronised = synchronised
        if not self.follows_parent():
            self._apply()

    def adopt(self, child: "Surface") -> None:
        child.parent = self
        child.synchronised = True
        self.move_child(child, 0, 0)

    def move_child(self, child: "Surface", x: int, y: int) -> None:
        self._next_stack[child] = Stacked(child, x, y)
        self._restacked = True

    def shift_child(self, child: "Surface", dx: int, dy: int) -> None:
        """Moves a child now, as its own attach offset asks."""
        _, x, y = self._next_stack[child]
        self._next_stack[child] = Stacked(child, x + dx, y + dy)
        for index, entry in enumerate(self.stack):
            if entry.surface is child:
                self.stack[index] = Stacked(child, entry.x + dx, entry.y + dy)
        self._on_change()

    def restack_child(self, child: "Surface", sibling: "Surface", above: bool) -> None:
        order = [surface for surface in self._next_stack if surface is not child]
        index = order.index(sibling)
        order.insert(index + 1 if above else index, child)
        self._next_stack = {surface: self._next_stack[surface] for surface in order}
        self._restacked = True

    def leave_parent(self) -> None:
        if parent := self.parent:
            self.parent = None
            del parent._next_stack[self]
            parent.stack = [entry for entry in parent.stack if entry.surface is not self]
            self._on_change()
            self._apply()

    def end(self) -> None:
        """Takes a destroyed surface out of its tree. Its children are left with no parent."""
        self.leave_parent()
        children = self.children()
        self.stack = []
        self._next_stack = {}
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
        """Each surface of this tree with its x and y, bottom to top, if this one is at (x, y).

        A surface with no content hides its children.
        """
        if self.shape.mapping:
            for surface, dx, dy in self.stack:
                if surface is self:
                    yield self, x, y
                else:
                    yield from surface.shown(x + dx, y + dy)

    def follows_parent(self) -> bool:
        """Whether its commits wait for its parent's: it is synchronised, or an ancestor is."""
        return self.parent is not None and (self.synchronised or self.parent.follows_parent())

    def changes_with(self, other: "Surface") -> bool:
        """Whether the two are one surface, or the commits of one wait for those of the other."""
        return self in other._leaders() or other in self._leaders()

    def _leaders(self) -> list["Surface"]:
        """This surface, and each ancestor whose commit its own must wait for."""
        lineage = list(self.lineage())
        # The list ends with the parent of the highest surface that is synchronised.
        while len(lineage) > 1 and not lineage[-2].synchronised:
            lineage.pop()
        return lineage

    def _apply(self) -> None:
        """Applies the commit that waits here, and then those that waited for it."""
        update = self._waiting
        self._waiting = None
        if update is None:
            # A child that waits only because of this surface has nothing else to wait for.
            for child in self.children():
                if not child.synchronised:
                    child._apply()
            return
        if update.stack is not None:
            # A child may have left while the commit waited.
            self.stack = [
                entry
                for entry in update.stack
                if entry.surface is self or entry.surface.parent is self
            ]
        if update.stack is not None or update.shape != self.shape:
            self.shape = update.shape
            self._on_change()
        update.applied()
        has_children = len(self._next_stack) > 1
        if has_children:
            self._apply_children()

    def _apply_children(self) -> None:
        for child in self.children():
            has_children = len(child._next_stack) > 1
            if child._waiting or has_children:
                child._apply()
