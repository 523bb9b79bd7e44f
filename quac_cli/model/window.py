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
