"""A rectangle of an image."""

from __future__ import annotations

from typing import NamedTuple


class Window(NamedTuple):
    """Rows top..bottom and columns left..right, the ends excluded."""

    top: int
    bottom: int
    left: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top, self.right - self.left

    def rows(self, top: int, bottom: int) -> Window:
        """The same columns, in these rows of the image."""
        return self._replace(top=top, bottom=bottom)

    @property
    def slices(self) -> tuple[slice, slice]:
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def moved(self, down: int, across: int) -> Window:
        return Window(self.top + down, self.bottom + down, self.left + across, self.right + across)

    def within(self, other: Window) -> Window | None:
        """What they share."""
        top, bottom = max(self.top, other.top), min(self.bottom, other.bottom)
        left, right = max(self.left, other.left), min(self.right, other.right)
        return Window(top, bottom, left, right) if top < bottom and left < right else None
