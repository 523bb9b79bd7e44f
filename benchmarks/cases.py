"""Scenes whose surface reflectance is known: Level-1 and Level-2 pairs, and reflectance under a simulated atmosphere.

The data folder holds

    cases.csv                 group, scene, atmosphere, sensor: a row a case
    scenes/NAME/              scene.json, truth.tif (reflectance × 10000) and, in the group `real`, input.tif
    atmospheres/NAME.csv      wavelength_nm, sun, path, direct, diffuse (W/m2/sr/um), spherical_albedo and, for the
                              group `vapour`, water_transmittance
    atmospheres/index.csv     name, sun_zenith and, for the group `geometry`, view_zenith, view_azimuth, ground_km;
                              for the group `overcast`, sensor_km

The atmospheres named rt_* come from full runs of libRadtran, and the others from 6S. quac's own tables play no part.

Random numbers are seeded by the case's name, so a case is the same in every run and in any selection.
"""

import argparse
import json
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from images import Image, read_pixels
from simulation import Atmosphere, observe, read_rows, responses

UNEVEN_GROUPS = ("haze", "shadow", "vapour")  # one line a band cannot correct these
FORMS = ("calibrated", "bare", "scrambled")
RADIANCE = "W/m2/sr/um"
STORAGE_FACTORS = (1.0, 0.1, 10.0, 100.0)  # by which files commonly multiply that
SIMULATED_DATE = "2020-04-04"  # the sun is 1 AU away
VEILED_SIDE = 1200
WATER_FACTORS = (0.6, 0.8, 1.0, 1.25, 1.5)  # of the column, across a scene of the group `vapour`
BROAD_BANDS = {  # centres and widths, nm
    "landsat7": ((483, 560, 662, 835, 1648, 2206), (70, 80, 60, 130, 200, 260)),
    "worldview2": ((427, 478, 546, 608, 659, 724, 831, 908), (47, 54, 63, 37, 57, 39, 99, 99)),
}
NEAREST_BANDS = {"rgb": (655, 560, 485), "rgbn": (485, 560, 655, 840)}
BAND_RANGES = {"native": (0, np.inf), "vnir": (0, 1000), "ingaas": (900, 1700)}


@dataclass(frozen=True)
class Case:
    group: str
    scene: str
    name: str
    calibrated: Image
    stored: np.ndarray  # the same pixels as a file would hold them
    apparent: np.ndarray  # ...and as reflectance at the sensor
    truth: np.ndarray  # NaN where unknown
    scored: np.ndarray  # the bands that count

    @property
    def known(self) -> np.ndarray:
        """The pixels that count."""
        return self.calibrated.valid & np.isfinite(self.truth).all(axis=2)

    def image(self, form: str) -> Image:
        """With units and sun; as stored, with neither; or with a random gain and offset in each band."""
        if form == "calibrated":
            return self.calibrated
        bare = replace(self.calibrated, pixels=self.stored, units=None, sun_elevation=None, geometry={})
        if form == "bare":
            return bare
        random, level = generator(self.name + form), np.abs(self.stored[bare.valid]).mean(axis=0)
        gains = 1000 / np.maximum(level, 1e-9) * np.exp(random.uniform(-1.2, 1.2, level.size))
        return replace(bare, pixels=self.stored * gains + random.uniform(50, 2000, level.size))


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--data", type=Path, required=True, metavar="DIR", help="the folder that cases.py describes")
    parser.add_argument("--match", default="", metavar="TEXT", help="only rows of cases.csv that hold this text")
    parser.add_argument("--json", type=Path, metavar="FILE", help="also write the figures of every run here")


def list_cases(data: Path, match: str = "") -> list[dict[str, str]]:
    if not (data / "cases.csv").is_file():
        raise SystemExit(f"{data} has no cases.csv. --data must name a folder as benchmarks/cases.py describes it.")
    rows = [row for row in read_rows(data / "cases.csv") if match in "/".join(row.values())]
    if not rows:
        raise SystemExit(f"No case in {data / 'cases.csv'} matches '{match}'.")
    return rows


def load_cases(data: Path, rows: Sequence[dict[str, str]]) -> Iterator[Case]:
    """One at a time, since some are large."""
    for row in rows:
        folder = data / "scenes" / row["scene"]
        about = json.loads((folder / "scene.json").read_text(encoding="utf-8"))
        build = _observed if row["group"] == "real" else _simulated
        yield build(data, row, about, read_pixels(folder / "truth.tif") / 1e4)


def generator(name: str) -> np.random.Generator:
    return np.random.default_rng(zlib.crc32(name.encode()))


def clear_of_water(nm: np.ndarray) -> np.ndarray:
    opaque = (np.abs(nm - 1400) < 60) | (np.abs(nm - 1880) < 90)
    return (nm >= 400) & (nm <= 2450) & ~opaque


def _bands(about: dict) -> tuple[np.ndarray, np.ndarray]:
    return np.array(about["wavelengths_nm"], float), np.array(about["fwhm_nm"], float)


def _observed(data: Path, row: dict[str, str], about: dict, truth: np.ndarray) -> Case:
    nm, fwhm = _bands(about)
    stored, elevation = read_pixels(data / "scenes" / row["scene"] / "input.tif"), about.get("sun_elevation")
    if about["input_units"] == "dn":
        units, values = RADIANCE, stored * about["radiance_gain"] + about["radiance_offset"]
        air = Atmosphere.read(data, row["atmosphere"], nm, fwhm)  # only its sun is used
        apparent = values / air.sun * (np.sin(np.radians(air.sun_elevation)) / np.sin(np.radians(elevation)))
    else:
        units, values = "reflectance", stored * about["input_scale"] + about.get("input_offset", 0)
        apparent = values
    image = Image(
        values, np.isfinite(stored).all(axis=2), nm, fwhm, about["gsd_m"], about.get("date"), units, elevation
    )
    scored = np.abs(nm - 945) > 15  # Level 2 leaves Sentinel-2's water-vapour band uncorrected
    return Case(row["group"], row["scene"], row["scene"], image, stored, apparent, truth, scored)


def _simulated(data: Path, row: dict[str, str], about: dict, truth: np.ndarray) -> Case:
    """Under `thin+thick`, the air changes smoothly from the one atmosphere to the other across the scene."""
    group, name = row["group"], f"{row['scene']}/{row['atmosphere']}/{row['sensor']}"
    random = generator(name)
    truth, nm, fwhm, usable = _in_sensor_bands(np.maximum(truth, 0), about, row["sensor"])
    airs = [Atmosphere.read(data, part, nm, fwhm) for part in row["atmosphere"].split("+")]
    if len(airs) > 1:
        down, across = (max(0, VEILED_SIDE - side) for side in truth.shape[:2])
        truth = np.pad(truth, ((0, down), (0, across), (0, 0)), mode="symmetric")
    if group == "vapour":
        usable = usable & (np.abs(airs[0].water_transmittance - 0.5) < 0.3)  # only the bands that it dims
        airs = [Atmosphere.read(data, row["atmosphere"], nm, fwhm, water) for water in WATER_FACTORS]
    valid = np.isfinite(truth).all(axis=2)
    radiance, hidden = observe(truth, valid, airs, random, cloudy=group == "shadow")
    air, size = airs[0], about.get("gsd_m") or 20
    geometry = air.geometry if group == "geometry" else air.altitude if group == "overcast" else {}
    image = Image(radiance, valid, nm, fwhm, size, SIMULATED_DATE, RADIANCE, air.sun_elevation, geometry)
    stored, scored = radiance * random.choice(STORAGE_FACTORS), usable & clear_of_water(nm)
    truth = np.where(hidden[..., None], np.nan, truth)
    return Case(group, row["scene"], name, image, stored, radiance / air.sun, truth, scored)


def _in_sensor_bands(truth: np.ndarray, about: dict, sensor: str) -> tuple[np.ndarray, ...]:
    """The truth in the sensor's bands; their centres and widths; and which of them were measured."""
    nm, fwhm = _bands(about)
    usable = np.array(about.get("usable", [True] * len(nm)), bool)
    measured = np.flatnonzero(usable)[nm[usable].argsort()]

    def interpolation(to: np.ndarray) -> np.ndarray:
        return np.stack([np.interp(to, nm[measured], row) for row in np.identity(len(measured))])

    if sensor in BROAD_BANDS:
        (centres, widths), grid = np.array(BROAD_BANDS[sensor], float), np.arange(350, 2550, 2.5)
        weights = interpolation(grid) @ responses(centres, widths, grid).T
        return truth[..., measured] @ weights.astype(np.float32), centres, widths, np.full(len(centres), True)
    if not usable.all():
        truth = np.where(usable, truth, truth[..., measured] @ interpolation(nm).astype(np.float32))
    if sensor in NEAREST_BANDS:
        chosen = np.abs(np.subtract.outer(NEAREST_BANDS[sensor], nm)).argmin(axis=1)
    else:
        chosen = np.flatnonzero((nm > BAND_RANGES[sensor][0]) & (nm < BAND_RANGES[sensor][1]))
    return truth[..., chosen], nm[chosen], fwhm[chosen], usable[chosen]
