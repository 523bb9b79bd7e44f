import csv

import numpy as np
import pytest

from quac_cli.catalog.band_assignment import bands_from_profile, profiles_with, recognise_names
from quac_cli.catalog.matching import match_profile, table_bands, unheeded_name
from quac_cli.catalog.profiles import list_profiles, load_profile
from quac_cli.errors import InputError
from quac_cli.model.bands import Bands

TWINS = {"landsat4": "landsat5", "landsat9": "landsat8"}
TABLES = [
    pytest.param(TWINS.get(profile.name, profile.name), table_bands(table), id=f"{profile.name} {table.label}")
    for profile in list_profiles()
    for table in profile.tables
]
SPECTROMETERS = [case for case in TABLES if len(case.values[1]) > 30]


def matched(centres, fwhm=None, hint=None):
    bands = Bands(np.array(centres, dtype=float), None if fwhm is None else np.array(fwhm, dtype=float))
    return match_profile(bands, hint).profile.name


@pytest.mark.parametrize(("name", "bands"), TABLES)
def test_every_table_matches_its_profile_in_any_order(name, bands):
    shuffled = bands[np.random.default_rng(0).permutation(len(bands))]
    assert match_profile(shuffled).profile.name == name
    assert matched(np.round(shuffled.centres)) == name


@pytest.mark.parametrize(("name", "bands"), TABLES)
@pytest.mark.parametrize("part", [-0.2, 0.2])
def test_centres_may_be_off_by_part_of_a_width_unless_the_profile_wants_its_very_own(name, bands, part):
    is_matched = matched(bands.centres + part * bands.widths, bands.fwhm) == name
    assert is_matched == (name not in ("pleiades", "pleiades-neo", "spot6"))


@pytest.mark.parametrize(("name", "bands"), SPECTROMETERS)
def test_spectrometers_survive_removed_bands(name, bands):
    rng = np.random.default_rng(1)
    assert matched(bands.centres[rng.random(len(bands)) < 0.4]) == name
    assert matched(bands.centres[10:40]) == name


@pytest.mark.parametrize(("name", "bands"), SPECTROMETERS)
def test_spectrometers_survive_removed_bands_with_shifted_and_scattered_centres(name, bands):
    kept = bands[~bands.absorbed][3:-3]
    step = np.median(np.abs(np.diff(kept.centres)))
    errors = step * (0.15 + np.random.default_rng(2).uniform(-0.1, 0.1, len(kept)))
    assert matched(kept.centres + errors, kept.fwhm) == name


@pytest.mark.parametrize(
    ("centres", "name"),
    [
        ([700, 1100, 2000], "generic"),
        ([405, 1010], "generic"),
        ([900], "generic"),
        ([11000, np.nan], "generic"),
        (np.arange(400, 2501, 10), "generic"),
        (np.arange(400, 2501, 20), "generic"),
        (np.linspace(400, 2500, 50), "generic"),
        (np.arange(400, 1001, 5), "vnir"),
        (np.linspace(397, 1004, 300), "vnir"),
        (np.arange(950, 1701, 10), "ingaas"),
        (np.linspace(960, 2500, 288), "swir"),
        ([483, 560, 662, 835, 1648, 11450, 2206, np.nan], "landsat7"),
        ([478, 560, 661, 835, 1648, 2205], "landsat7"),
        ([483, 560, 662, 835, 1648], "landsat7"),
        ([482, 561, 655], "landsat8"),
        ([490, 560, 665, 842], "sentinel2"),
        ([478, 546, 659, 831], "worldview2"),
        ([485, 545, 630], "planet-rgb"),
        ([485, 545, 630, 820], "planetscope"),
    ],
)
def test_band_sets(centres, name):
    assert matched(centres) == name


def test_no_spectrometer_swallows_arbitrary_bands():
    rng = np.random.default_rng(3)
    dense = {case.values[0] for case in SPECTROMETERS}
    found = {matched(rng.uniform(400, 2500, count)) for count in (3, 5, 8, 12, 30, 100, 224) for _ in range(15)}
    assert not found & dense


def test_a_hint_counts_only_where_the_bands_agree():
    oli = [443, 482, 561, 655, 865, 1609, 2201]
    assert matched(oli, hint="Landsat 9") == "landsat9"
    assert matched(oli, hint="AVIRIS") == "landsat8"
    assert matched(load_profile("aviris-ng").wavelengths_nm, hint="AVIRIS") == "aviris-ng"
    assert matched([485, 560, 660, 830, 1650, 2215], hint="Landsat ETM+") == "landsat7"
    match = match_profile(Bands(np.array([700.0, 1100, 2000])), "HyMap")
    assert match.profile.name == "generic"
    (warning,) = unheeded_name("HyMap", match.profile)
    assert (warning.code, warning.values) == ("sensor-name-ignored", {"sensor": "hymap"})


@pytest.mark.parametrize(
    ("centres", "hint", "code", "values"),
    [
        ([443, 482, 561, 655, 867.5], None, "sensor-from-wavelengths", {"count": 5, "within_nm": 3, "named": False}),
        ([482, 561, 655], "Landsat 8", "sensor-from-wavelengths", {"count": 3, "within_nm": 1, "named": True}),
        ([483, 560, 662, 835, 1648, 2180], None, "nearest-sensor", {"within_nm": 26}),
        (np.arange(950, 1701, 10), None, "sensor-from-range", {"count": 76, "low_nm": 850, "high_nm": 1800}),
        ([700, 1100, 2000], None, "unknown-sensor", {}),
    ],
)
def test_the_reason_for_a_match(centres, hint, code, values):
    reason = match_profile(Bands(np.array(centres, float)), hint).reason
    assert (reason.code, reason.values) == (code, values)


def test_the_reason_names_the_other_sensors_with_these_band_names():
    reason = recognise_names(["b2", "b3", "b4", "b5", "b6", "b7"])[1].reason
    assert reason.code == "sensor-from-band-names"
    assert reason.values == {"names": ("B2", "B3", "B4", "B5", "B6", "B7"), "alternatives": ("landsat9",)}


def test_a_panchromatic_band_is_found_and_a_yellow_one_is_not():
    centres = np.array([2201.0, 443, 482, 561, 655, 865, 1609, 590])
    assert match_profile(Bands(centres)).panchromatic == {7}
    assert not match_profile(Bands(centres, np.array([187.0, 16, 60, 57, 37, 28, 85, 30]))).panchromatic
    assert not match_profile(Bands(np.array([482.0, 590, 865]))).panchromatic


@pytest.mark.parametrize(
    ("sensor", "count", "names", "first", "last"),
    [
        ("aviris", 224, None, 365.91, 2496.22),
        ("aviris", 220, None, 400.02, 2498.96),
        ("aviris", 200, None, 400.02, 2489.11),
        ("landsat8", 7, None, 443, 2201),
        ("landsat8", 6, tuple(f"Band {n}" for n in range(1, 7)), 482, 2201),
        ("landsat7", 6, tuple(f"B{n}" for n in range(1, 7)), 483, 2206),
        ("landsat8", 3, ("4", "3", "2"), 655, 482),
        ("landsat8", 3, ("NIR", "Red", "Green"), 865, 561),
        ("sentinel2", 13, None, 442.7, 2202.4),
        ("sentinel2", 10, None, 492.4, 2202.4),
        ("sentinel2", 4, ("a", "b", "c", "d"), 492.4, 832.8),
        ("sentinel2", 2, ("B8A", "b2"), 864.7, 492.4),
        ("planet-rgb", 3, None, 630, 485),
        ("planet-rgb", 3, ("B", "G", "R"), 485, 630),
        ("planetscope", 4, ("B", "G", "R", "N"), 485, 820),
        ("planetscope", 8, None, 441.5, 865),
    ],
)
def test_bands_from_a_profile(sensor, count, names, first, last):
    bands = bands_from_profile(load_profile(sensor), count, names)
    assert (len(bands), bands.centres[0], bands.centres[-1]) == (count, first, last)


def test_thermal_panchromatic_and_quality_bands_are_not_reflective():
    bands = bands_from_profile(load_profile("landsat8"), 4, ("B4", "B8", "B10", "QA_PIXEL"))
    assert bands.reflective.tolist() == [True, False, False, False]
    assert bands.centres[2] == 10895


@pytest.mark.parametrize(
    ("sensor", "count", "names"),
    [
        ("aviris", 191, None),
        ("generic", 3, None),
        ("landsat8", 3, None),
        ("landsat7", 6, ("B02", "B03", "B04", "B8A", "B11", "B12")),
        ("landsat8", 6, ("B1", "B2", "B3", "B4", "B5", "B6")),
    ],
)
def test_bands_are_never_guessed(sensor, count, names):
    with pytest.raises(InputError, match="--wavelengths"):
        bands_from_profile(load_profile(sensor), count, names)


@pytest.mark.parametrize(
    ("names", "sensor", "last"),
    [
        ("B1 B2 B3 B4 B5 B7", "landsat7", 2206),
        ("b7 b5 b4 b3 b2 b1", "landsat7", 483),
        ("B2 B3 B4 B5 B6 B7", "landsat8", 2201),
        ("B02 B03 B04 B08", "sentinel2", 832.8),
        ("B04 B03 B02", "sentinel2", 492.4),
        ("B2 B3 B4 B8A", "sentinel2", 864.7),
        ("B01 B02 B03 B04 B05 B06 B07 B08 B8A B09 B11 B12", "sentinel2", 2202.4),
        ("LC09_x_B1.TIF LC09_x_B2.TIF LC09_x_B3.TIF", "landsat9", 561),
        ("alpha Red Green Blue", "rgb", 470),
    ],
)
def test_names_are_recognised(names, sensor, last):
    bands, match = recognise_names(names.split())
    assert (match.profile.name, bands.centres[-1]) == (sensor, last)


@pytest.mark.parametrize(
    "names", ["B1 B2 B3 B4 B5 B6", "B1 B2 B3 B4 B5 B6 B7", "B01 B02 B03 B04", "B2 B3 B4", "B02 B02 B03", "x y z", ""]
)
def test_names_that_prove_nothing(names):
    assert recognise_names(names.split()) is None


def test_profiles_by_band_count():
    assert {"landsat5", "landsat7", "landsat8"} <= set(profiles_with(6))
    assert profiles_with(200) == ["aviris"]
    assert profiles_with(999) == []


def test_real_band_tables(shared):
    names = {"aviris_3": "aviris3", "aviris_ng": "aviris-ng"}
    for path in (shared / "bands").glob("*.csv"):
        rows = np.array(list(csv.reader(path.read_text().splitlines()))[1:], dtype=float)
        assert matched(*rows.T) == names.get(path.stem, path.stem.split("_")[0])
