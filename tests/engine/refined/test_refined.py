"""The refined method on scenes of known reflectance: a guard on its accuracy, and its laws."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import HYPER, LANDSAT, landscape, read
from skies import FINE, apparent, at_sensor, error, scrambled

from quac_cli import fit

WATTS = {"units": "W/m2/sr/um", "sun_elevation": 55}
SENTINEL = np.array([443.0, 492, 560, 665, 704, 740, 783, 833, 865, 945, 1614, 2202])
RGB = LANDSAT[2::-1]
BAND_SETS = {
    "hyperspectral": HYPER,
    "landsat": LANDSAT,
    "vnir": HYPER[HYPER < 1000],
    "ingaas": HYPER[(HYPER > 900) & (HYPER < 1700)],
    "rgb": RGB,
}


@pytest.mark.parametrize("bands", BAND_SETS)
@pytest.mark.parametrize("atmosphere", [{"haze": 0.05}, {"haze": 0.3, "water": 7}, {"air": 0.25}])
def test_calibrated_radiance_is_corrected_closely(bands, atmosphere):
    nm = BAND_SETS[bands]
    ground = landscape(nm)
    stored = at_sensor(ground, nm, **atmosphere)
    sensor = "generic" if "air" in atmosphere else None  # Landsat's own bands would mean a satellite
    assert error(fit(stored, nm, sensor=sensor, **WATTS), stored, ground) < (0.13 if bands == "rgb" else 0.07)


@pytest.mark.parametrize("bands", BAND_SETS)
def test_scrambled_counts_are_corrected_from_the_scene(bands):
    nm = BAND_SETS[bands]
    ground = landscape(nm)
    stored = scrambled(at_sensor(ground, nm))
    correction = fit(stored, nm)
    assert "scene alone" in correction.level
    assert correction.verdict == "fair"
    assert error(correction, stored, ground) < 0.25


def test_counts_are_seldom_taken_for_a_convention():
    stored = at_sensor(landscape(LANDSAT[:4]), LANDSAT[:4])
    levels = [fit(np.rint(scrambled(stored, seed)), LANDSAT[:4]).level for seed in range(30)]
    assert sum("scene alone" in level for level in levels) >= 28


@settings(max_examples=15)
@given(st.sampled_from(list(BAND_SETS)), st.integers(0, 10**6), st.sampled_from(["uniform", "variable"]))
def test_counts_give_the_same_result_under_any_gain_and_offset(bands, seed, haze):
    nm, random = BAND_SETS[bands], np.random.default_rng(seed)
    stored = at_sensor(landscape(nm, 64, 144, seed % 5), nm, haze=np.linspace(0.1, 0.9, 144)).astype(float)
    other = (stored / stored.std(axis=(0, 1)) + random.uniform(-50, 50, len(nm))) * 10 ** random.uniform(-4, 5, len(nm))
    first, second = (fit(values, nm, units="dn", haze=haze).apply(values) for values in (stored, other))
    np.testing.assert_allclose(first, second, atol=1e-3)


@pytest.mark.parametrize(
    ("nm", "stored", "name"),
    [
        (HYPER, lambda ground: at_sensor(ground, HYPER) / 10, "uW/cm2/sr/nm"),
        (LANDSAT, lambda ground: at_sensor(ground, LANDSAT) * 100, "W/m2/sr/um × 100"),
        (LANDSAT, lambda ground: apparent(ground, LANDSAT) * 1e4, "reflectance × 10000,"),
        (SENTINEL, lambda ground: apparent(ground, SENTINEL) * 1e4 + 1000, "reflectance × 10000 + 1000"),
        (HYPER, lambda ground: at_sensor(ground, HYPER) * 3.3, "unknown number"),
    ],
)
def test_a_scaling_is_recognised_and_named(nm, stored, name):
    ground = landscape(nm)
    correction = fit(stored(ground), nm)
    assert name in " ".join(correction.notes)
    assert error(correction, stored(ground), ground) < 0.15


def test_without_the_suns_elevation_the_level_is_near_and_the_verdict_says_so():
    ground = landscape(HYPER)
    stored = at_sensor(ground, HYPER, elevation=45)
    correction = fit(stored, HYPER, units="W/m2/sr/um")
    assert error(correction, stored, ground) < 0.15
    assert (correction.verdict, "--sun-elevation" in correction.reasons[0]) == ("fair", True)


@pytest.mark.parametrize("nm", [HYPER, LANDSAT])
@pytest.mark.parametrize(("factor", "cause"), [(0.1, "uW/cm2/sr/nm"), (10, "× 10"), (100, "× 100")])
def test_wrong_units_are_caught_and_the_cause_is_named(nm, factor, cause):
    ground = landscape(nm)
    stored = at_sensor(ground, nm) * factor
    correction = fit(stored, nm, **WATTS)
    assert cause in " ".join(correction.warnings)
    assert correction.verdict != "good"
    assert error(correction, stored, ground) < 0.07


def spoil_with_cloud(stored, ground):
    stored[60:] = at_sensor(np.random.default_rng(0).uniform(0.5, 0.9, (36, 120, 1)) * np.ones(6), LANDSAT)


def spoil_with_saturation(stored, ground):
    stored[80:, :, :3] = stored[..., :3].max()


def spoil_with_glints(stored, ground):
    stored[60::7, ::9] *= np.random.default_rng(0).uniform(10, 20, stored[60::7, ::9, :1].shape)


def spoil_with_a_hot_pixel(stored, ground):
    stored[70, 70] = 1e9


def spoil_with_overflow(stored, ground):
    stored[70:90, 70:90] = 32767


def spoil_with_dead_columns(stored, ground):
    stored[:, 101, 0] = np.random.default_rng(0).normal(0, 0.1, 96)
    stored[:, 110, 2] = 0


def spoil_with_dropouts(stored, ground):
    stored[np.arange(60, 96), np.arange(60, 96), 0] = 0


def spoil_with_scan_gaps(stored, ground):
    stored[60::4] = 0


@pytest.mark.parametrize("known", [WATTS, {"units": "dn"}])
@pytest.mark.parametrize(
    "spoil",
    [
        spoil_with_cloud,
        spoil_with_saturation,
        spoil_with_glints,
        spoil_with_a_hot_pixel,
        spoil_with_overflow,
        spoil_with_dead_columns,
        spoil_with_dropouts,
        spoil_with_scan_gaps,
    ],
)
def test_what_is_not_ground_stays_out_of_the_estimate(known, spoil):
    ground = landscape(LANDSAT, patch=2)
    clean = at_sensor(ground, LANDSAT)
    spoilt = clean.copy()
    spoil(spoilt, ground)
    expected = fit(clean, LANDSAT, **known).apply(clean)
    assert error(fit(spoilt, LANDSAT, **known), clean, expected) < 0.06


@pytest.mark.parametrize("known", [{}, {"units": "dn"}])
def test_the_level_survives_larger_pixels(known):
    stored = read(Path(__file__).parents[3] / "examples" / "olinda.tif")[:344, :344]
    coarse = stored.reshape(43, 8, 43, 8, 6).mean(axis=(1, 3))
    fine_level, coarse_level = (fit(values, LANDSAT, **known).apply(values).mean() for values in (stored, coarse))
    assert coarse_level == pytest.approx(fine_level, rel=0.1)


@pytest.mark.parametrize("known", [WATTS, {"units": "dn"}])
@pytest.mark.parametrize(("water", "shift"), [(1, 0), (8, 0), (4, 3)])
def test_spectra_are_smooth_across_the_absorptions(known, water, shift):
    """Also where the band centres that the file states are off."""
    ground = landscape(FINE, 48, 60)
    stored = at_sensor(ground, FINE + shift, water=water)
    ratio = fit(stored, FINE, **known).apply(stored).mean(axis=(0, 1)) / ground.mean(axis=(0, 1))
    for low, high in ((750, 780), (880, 1000), (1080, 1200)):
        part = ratio[(low <= FINE) & (high >= FINE)]
        assert np.abs(part - np.linspace(part[0], part[-1], len(part))).max() < 0.06


@pytest.mark.parametrize("known", [WATTS, {"units": "dn"}, {}])
def test_the_order_of_the_bands_does_not_matter(known):
    stored, order = at_sensor(landscape(HYPER), HYPER), np.random.default_rng(0).permutation(len(HYPER))
    shuffled = fit(stored[..., order], HYPER[order], **known)
    np.testing.assert_allclose(shuffled.gain, fit(stored, HYPER, **known).gain[order], rtol=2e-3)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from(["refined", "published"]), st.sampled_from([None, "dn", "reflectance"]))
def test_any_noise_gives_finite_numbers_and_no_good_verdict(seed, method, units):
    random = np.random.default_rng(seed)
    nm = random.choice(np.r_[400:1300:7, 1500:1750:7, 2000:2500:7], random.choice([1, 2, 3, 8, 40]), replace=False)
    stored = np.floor(random.exponential(3, (random.integers(2, 40), random.integers(8, 200), len(nm)))) + 1
    correction = fit(stored, nm, method=method, units=units, haze=random.choice(["uniform", "variable"]))
    assert np.isfinite(correction.apply(stored)).all()
    assert correction.verdict != "good"
