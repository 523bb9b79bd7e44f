import numpy as np
import pytest
from scenes import HYPER, LANDSAT, leaves

from quac_cli.catalog.profiles import load_profile
from quac_cli.engine.channels import find_channels
from quac_cli.engine.estimate import Approximation, Steps
from quac_cli.engine.published import fit as published
from quac_cli.engine.published.endmembers import bright_filter, passes_filters
from quac_cli.engine.published.fit import blackbody
from quac_cli.engine.published.scan import conditioned_extremes
from quac_cli.model.bands import Bands
from quac_cli.model.spectra import Pixels


def identity(count):
    return Approximation(np.zeros(count), np.ones(count))


def test_the_offset_ignores_borders_spikes_dropouts_and_fill():
    lines = np.full((4, 40, 1), 100.0)
    lines[0, 10:20] = 60  # real dark ground
    lines[1, 0] = lines[1, -1] = 1
    lines[2, 15], lines[2, 30] = 1, 9000
    lines[3, 5:15], lines[3, 25:35] = -3, 2
    valid = np.ones((4, 40), bool)
    valid[3, 25:35] = False
    assert conditioned_extremes(lines, valid) == (60, 100)


def test_the_offset_averages_neighbours():
    assert conditioned_extremes(np.tile([90, 110], 20).reshape(1, 40, 1), None) == (100, 100)


def test_the_blackbody_obeys_wiens_law():
    nm = np.arange(300.0, 2500)
    curve = blackbody(nm, 4500)
    assert nm[curve.argmax()] == pytest.approx(2.8978e6 / 4500, abs=1)
    assert curve.max() == pytest.approx(1)


@pytest.mark.parametrize("nm", [HYPER, LANDSAT, HYPER[(HYPER > 900) & (HYPER < 1700)]])
def test_radiance_is_told_from_reflectance(nm):
    ground = np.interp(nm, [400, 1000, 2500], [0.4, 0.55, 0.5])
    assert published.falls_like_sunlight(Bands(nm), ground * blackbody(nm, 5700))
    assert not published.falls_like_sunlight(Bands(nm), ground)


@pytest.mark.parametrize(
    ("sensor", "nm"), [("aviris", HYPER), ("landsat7", LANDSAT), ("ingaas", HYPER[(HYPER > 900) & (HYPER < 1700)])]
)
def test_filters_drop_vegetation_and_keep_soil(sensor, nm):
    spectra = np.array([leaves(nm), np.interp(nm, [400, 1600], [0.15, 0.35])])
    kept = passes_filters(spectra, identity(len(nm)), find_channels(Bands(nm), load_profile(sensor)))
    assert kept.tolist() == [False, True]


@pytest.mark.parametrize("edge", [900, 1300])
def test_each_mud_filter_drops_its_mud(edge):
    channels = find_channels(Bands(HYPER), load_profile("aviris"))
    assert not passes_filters(np.where(edge > HYPER, 0.2, 0.02)[None], identity(len(HYPER)), channels)[0]


def test_the_sawtooth_pair_drops_misregistered_pixels():
    profile = load_profile("worldview2")
    channels = find_channels(Bands(np.array([427.0, 478, 546, 608, 659, 724, 831, 908])), profile)
    spectra = np.full((3, 8), 0.2)
    spectra[1, 1] = spectra[2, 4] = 0.4
    assert passes_filters(spectra, identity(8), channels).tolist() == [True, False, False]


@pytest.mark.parametrize(("low", "high", "shortest"), [(400, 2500, 1000), (400, 1000, 400), (1450, 2500, 1500)])
def test_four_selection_channels_and_none_visible_where_there_is_swir(low, high, shortest):
    nm = HYPER[(low < HYPER) & (high > HYPER)]
    chosen = nm[find_channels(Bands(nm), load_profile("generic")).selection]
    assert len(set(chosen)) == 4
    assert chosen.min() >= shortest


def test_the_bright_filter_drops_a_spectrum_for_one_channel():
    spectra = np.full((30, 3), 0.2)
    spectra[0, 1], spectra[1, 1] = 0.2 * 2.3, 0.2 * 2.2
    assert np.flatnonzero(~bright_filter(spectra)).tolist() == [0]


def test_equation_six():
    gain = published.visible_gain(Bands(np.array([450.0, 650, 850])), np.array([16.0, 4, 9]))
    assert gain.tolist() == [8, 4, 9]


def test_vegetation_in_the_baseline_is_taken_out():
    soils = np.linspace(0.2, 1.5, 50)[:, None] * np.interp(HYPER, [400, 1600], [0.15, 0.35])
    found = Pixels(soils, np.zeros((50, 2), int))
    steps = Steps(Approximation(0.04 * leaves(HYPER), np.ones(len(HYPER))), found, found, leaves(HYPER))
    offset = published.vegetation_correction(steps, find_channels(Bands(HYPER), load_profile("aviris")))
    assert offset == pytest.approx(0, abs=1e-9)
