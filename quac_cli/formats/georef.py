"""Where an image lies on the ground."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Georef:
    transform: tuple[float, ...] | None = None  # a, b, c, d, e, f: x = a·column + b·row + c, y = d·column + e·row + f
    wkt: str | None = None
