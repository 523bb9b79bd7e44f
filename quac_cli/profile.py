"""What a sensor profile holds. Plain Python, so that listing sensors needs no NumPy."""

from dataclasses import dataclass


@dataclass(frozen=True)
class IndexFilter:
    """Discards a pixel where (R(first) − R(second)) / (R(first) + R(second)) exceeds the threshold (Eqs. 4, 5)."""

    name: str
    first_nm: float
    second_nm: float
    threshold: float


@dataclass(frozen=True)
class Profile:
    name: str
    description: str
    solar_temperature: float  # K
    selection_nm: tuple[float, ...]  # where a cube lacks these channels, the engine spreads its own
    vegetation: tuple[IndexFilter, ...]  # alternatives: the first that the cube has bands for is used
    filters: tuple[IndexFilter, ...]  # mud and sawtooth: each that the cube has bands for is used
    wavelengths_nm: tuple[float, ...] = ()
    fwhm_nm: tuple[float, ...] = ()
    band_names: tuple[str, ...] = ()
    source: str = ""  # the YAML file
