"""A rectangle of an image."""

from __future__ import annotations

from typing import NamedTuple


class Window(NamedTuple):
    """A rectangle of pixels: the rows from top to bottom and the columns from left to right, the ends excluded."""

    top: int
    bottom: int
    left: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns."""
        return self.bottom - self.top, self.right - self.left

    def rows(self, top: int, bottom: int) -> Window:
        """Return the window with the same columns, in these rows of the image."""
        return self._replace(top=top, bottom=bottom)

    @property
    def slices(self) -> tuple[slice, slice]:
        """The index that cuts the window out of an array (rows, columns, ...)."""
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def moved(self, down: int, across: int) -> Window:
        """Return the window shifted by so many rows and columns."""
        return Window(self.top + down, self.bottom + down, self.left + across, self.right + across)

    def within(self, other: Window) -> Window | None:
        """Return the part that lies inside another window, or None if there is none."""
        top, bottom = max(self.top, other.top), min(self.bottom, other.bottom)
        left, right = max(self.left, other.left), min(self.right, other.right)
        return Window(top, bottom, left, right) if top < bottom and left < right else None
