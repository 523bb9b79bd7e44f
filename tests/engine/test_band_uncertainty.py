"""Each band's uncertainty covers that band's error, and follows what the run knew."""

import numpy as np
import pytest
from known_reflectance import camera, coarser, geotiff, ground
from scenes import LANDSAT, correct, landscape, write_envi
from skies import FINE, at_sensor, scrambled

import quac_cli
from quac_cli.engine.empirical_line.band_errors import _distance
from quac_cli.model.band_uncertainty import BandUncertainty

WATTS = {"units": "W/m2/sr/um", "sun_elevation": 55}


def deviation(found, reflectance=0.2):
    return np.hypot(found.uncertainty_relative * reflectance, found.uncertainty_absolute)


def errors_in_deviations(found, stored, truth):
    """Return the errors (2, good bands) of the darker and of the brighter half of the ground."""
    is_dark = truth.mean(axis=2) < np.median(truth.mean(axis=2))
    result = found.apply(stored)
    ours, true = (np.array([cube[is_dark].mean(axis=0), cube[~is_dark].mean(axis=0)]) for cube in (result, truth))
    return (np.abs(ours - true) / deviation(found, ours))[:, found.good]


def at(nm):
    return np.abs(FINE - nm).argmin()


@pytest.mark.parametrize("nm", [LANDSAT, FINE], ids=["broad", "narrow"])
@pytest.mark.parametrize(
    ("store", "options"),
    [(np.asarray, WATTS), (np.asarray, {}), (scrambled, {}), (np.asarray, {"method": "published"})],
    ids=["calibrated", "inferred", "uncalibrated", "published"],
)
def test_two_deviations_cover_nine_errors_in_ten(nm, store, options):
    truth = landscape(nm)
    stored = store(at_sensor(truth, nm))
    found = quac_cli.fit(stored, nm, **options)
    errors = errors_in_deviations(found, stored, truth)
    mean = truth.mean(axis=(0, 1))
    assert np.mean(errors < 2) >= 0.9
    assert np.median((deviation(found, mean) / mean)[found.good]) < 1.2 * found.error_bound  # and not by being vast
    assert (deviation(found)[found.good] > 0).all() and (deviation(found, 0)[~found.good] == 1).all()


def test_the_blue_and_the_absorptions_are_less_sure_than_the_windows():
    deviations = deviation(quac_cli.fit(at_sensor(landscape(FINE), FINE, water=6), FINE, **WATTS))
    assert deviations[at(1650)] < 0.05 * 0.2
    assert deviations[at(400)] > 2 * deviations[at(1650)]
    assert deviations[at(1130)] > 1.2 * deviations[at(1040)]


@pytest.mark.parametrize("options", [{"units": "W/m2/sr/um"}, {"units": "dn"}, {"method": "published", **WATTS}])
def test_a_doubt_that_widens_the_bound_widens_every_band(options):
    stored = at_sensor(landscape(LANDSAT), LANDSAT)
    sure, unsure = quac_cli.fit(stored, LANDSAT, **WATTS), quac_cli.fit(stored, LANDSAT, **options)
    assert unsure.error_bound > sure.error_bound
    assert (deviation(unsure) > deviation(sure)).all()


def test_a_reference_narrows_most_the_bands_that_it_has(tmp_path):
    truth = ground()
    source = camera(tmp_path, truth)
    alone = quac_cli.fit_files(source)
    tied = quac_cli.fit_files(source, reference=geotiff(tmp_path / "r.tif", coarser(truth[..., :4]), LANDSAT[:4]))
    assert (deviation(tied)[:4] < 0.5 * deviation(alone)[:4]).all()
    assert deviation(tied)[4:].min() > 1.5 * deviation(tied)[:4].max()
    assert (errors_in_deviations(tied, scrambled(at_sensor(truth, LANDSAT)), truth) < 2).all()


def test_a_second_target_narrows_the_offset(tmp_path):
    truth, rows = ground(), ["name,row,column,size,reflectance", "white,60,40,5,0.5", "black,60,100,5,0.04"]
    truth[56:65, 36:45], truth[56:65, 96:105] = 0.5, 0.04
    found = []
    for count in (1, 2):
        (tmp_path / "targets.csv").write_text("\n".join(rows[: count + 1]))
        found.append(quac_cli.fit_files(camera(tmp_path, truth), targets=tmp_path / "targets.csv"))
        assert (errors_in_deviations(found[-1], scrambled(at_sensor(truth, LANDSAT)), truth) < 2).all()
    assert (found[1].uncertainty_absolute < 0.5 * found[0].uncertainty_absolute).all()


def test_a_table_that_is_applied_keeps_the_uncertainty(tmp_path):
    source = write_envi(tmp_path / "in.hdr", at_sensor(landscape(LANDSAT), LANDSAT), LANDSAT)
    written = correct(source).table
    quac_cli.apply_file(source, tmp_path / "out_gain_offset.csv", tmp_path / "again.hdr")
    again = quac_cli.Correction.load(tmp_path / "again_gain_offset.csv")
    assert again.uncertainty_relative.tolist() == written["uncertainty_relative"].tolist()
    assert again.uncertainty_absolute.tolist() == written["uncertainty_absolute"].tolist()


def test_two_parts_meet_two_deviations_or_else_cover_them():
    grounds = np.array([[0.1] * 3, [0.4] * 3])
    deviations = np.array([[np.hypot(0.003, 0.004), 0.02, 0.001], [np.hypot(0.012, 0.004), 0.01, 0.02]])
    relative, absolute = BandUncertainty.through(grounds, deviations)
    assert relative == pytest.approx([0.03, 0, 0.05]) and absolute == pytest.approx([0.004, 0.02, 0])


def test_the_distance_from_the_tied_bands():
    assert _distance(np.array([9.0, 1, 4, 6, 5.5]), np.array([0, 0, 1, 1, 0], bool)).tolist() == [3, 3, 0, 0, 0.5]
