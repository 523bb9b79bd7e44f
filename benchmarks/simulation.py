"""The radiance of known ground under tabulated atmospheres, with adjacency, noise and clouds."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

MOST_FILTERS = 20  # bands: these are flat-topped, and more are a spectrometer's Gaussians
SUN_AZIMUTH = 140.0  # for which the atmospheres were computed
WATER_GROWTH = 0.6  # water vapour's optical depth grows as this power of its amount
ADJACENCY_PIXELS, WEATHER_PIXELS = 15, 200
NOISE_VARIANCE = (1e-4, 2e-4)  # of the read-out, and per unit of radiance
CLOUD_COVER, CLOUD_REFLECTANCE, SHADED_BEAM = 0.15, 0.55, 0.9
CLOUD_SIDE, SHADOW_SHIFT = 0.04, 0.1  # of the scene's side


def read_rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def responses(nm: np.ndarray, fwhm: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """(bands, grid). They sum to one, and are no narrower than the atmospheres' tables resolve."""
    half_widths = 2 * (grid - nm[:, None]) / np.maximum(fwhm, 5)[:, None]
    heights = 0.5 ** (half_widths ** (8 if len(nm) <= MOST_FILTERS else 2))
    return heights / heights.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Atmosphere:
    about: dict[str, str]  # its row of the index
    sun: np.ndarray
    path: np.ndarray
    direct: np.ndarray
    diffuse: np.ndarray
    spherical_albedo: np.ndarray
    water_transmittance: np.ndarray | None = None

    @classmethod
    def read(cls, data: Path, name: str, nm: np.ndarray, fwhm: np.ndarray, water: float = 1) -> "Atmosphere":
        """With `water` times the water vapour. Scattered light passes half of it."""
        about = next(row for row in read_rows(data / "atmospheres" / "index.csv") if row["name"] == name)
        table = np.genfromtxt(data / "atmospheres" / f"{name}.csv", delimiter=",", names=True)
        if water != 1:
            change = table["water_transmittance"].clip(1e-9) ** (water**WATER_GROWTH - 1)
            table["direct"] *= change
            table["diffuse"] *= change
            table["path"] *= np.sqrt(change)
        weights = responses(nm, fwhm, table["wavelength_nm"])
        columns = cls.__dataclass_fields__.keys() & set(table.dtype.names)
        return cls(about, **{column: (weights @ table[column]).astype(np.float32) for column in columns})

    @property
    def sun_elevation(self) -> float:
        return 90 - float(self.about["sun_zenith"])

    @property
    def geometry(self) -> dict[str, float]:
        """As keywords of quac's API."""
        view = {key: float(self.about[key]) for key in ("view_zenith", "view_azimuth")}
        return view | {"sun_azimuth": SUN_AZIMUTH, "ground_elevation": 1000 * float(self.about["ground_km"])}

    @property
    def altitude(self) -> dict[str, float]:
        """As a keyword of quac's API, for a sensor below orbit."""
        km = self.about["sensor_km"]
        return {} if km == "orbit" else {"sensor_altitude": 1000 * float(km)}

    @property
    def beam_share(self) -> np.ndarray:
        """Of the light on the ground: roughly that of the way up, for the sun's longer way down."""
        overhead = self.direct / (self.direct + self.diffuse).clip(1e-20)
        return overhead ** (1 / np.sin(np.radians(self.sun_elevation)))

    def radiance(self, ground: np.ndarray | float, around: np.ndarray) -> np.ndarray:
        return self.path + (self.direct * ground + self.diffuse * around) / (1 - self.spherical_albedo * around)


def observe(
    truth: np.ndarray, valid: np.ndarray, airs: list[Atmosphere], random: np.random.Generator, cloudy: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Noisy radiance, and the pixels that cloud hides. Half of a pixel's surroundings is the whole scene."""
    mean = truth[valid].mean(axis=0)
    ground = np.where(valid[..., None], truth, mean)
    around = (gaussian_filter(ground, ADJACENCY_PIXELS, axes=(0, 1)) + mean) / 2
    cloud = np.zeros((*valid.shape, 1))
    if cloudy:
        cloud, shadow = _clouds(valid.shape, random)
        ground = ground * (1 - SHADED_BEAM * airs[0].beam_share * shadow)
        ground += cloud * (CLOUD_REFLECTANCE - ground)
    radiance = _blended(ground, around, airs, random)
    noise = np.sqrt(NOISE_VARIANCE[0] + NOISE_VARIANCE[1] * radiance) * random.normal(size=radiance.shape)
    return radiance + noise, cloud[..., 0] > 0


def _blended(ground: np.ndarray, around: np.ndarray, airs: list[Atmosphere], random: np.random.Generator) -> np.ndarray:
    """The air changes smoothly across the scene, from the first atmosphere through the others to the last."""
    if len(airs) == 1:
        return airs[0].radiance(ground, around)
    place = (len(airs) - 1) * _pattern(ground.shape[:2], min(WEATHER_PIXELS, min(ground.shape[:2]) / 6), random)
    return sum((1 - np.abs(place - at)).clip(0) * air.radiance(ground, around) for at, air in enumerate(airs))


def _clouds(shape: tuple[int, ...], random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Their opacity, with soft edges; and the same moved away from the sun, which is their shadow."""
    pattern = _pattern(shape, CLOUD_SIDE * min(shape), random)
    edge, core = np.quantile(pattern, (1 - CLOUD_COVER, 1 - 0.7 * CLOUD_COVER))
    cloud = ((pattern - edge) / (core - edge)).clip(0, 1)
    return cloud, np.roll(cloud, -round(SHADOW_SHIFT * min(shape)), axis=(0, 1))


def _pattern(shape: tuple[int, ...], pixels: float, random: np.random.Generator) -> np.ndarray:
    """(rows, columns, 1), from 0 to 1."""
    smooth = gaussian_filter(random.normal(size=shape), pixels, mode="wrap")[..., None]
    return (smooth - smooth.min()) / np.ptp(smooth)
