"""The angles and heights that vendors state."""

import json
import shutil

import numpy as np
import pytest
import vendor_files as vendors
from image_files import codes, meta_of, tiff
from scenes import run, write_envi
from vendor_files import edit, read

from quac_cli.model.geometry import Geometry

S2_VIEW = """<Mean_Viewing_Incidence_Angle bandId="0"><ZENITH_ANGLE>1</ZENITH_ANGLE></Mean_Viewing_Incidence_Angle>
<Mean_Viewing_Incidence_Angle bandId="1"><ZENITH_ANGLE>9.1</ZENITH_ANGLE><AZIMUTH_ANGLE>103</AZIMUTH_ANGLE>
</Mean_Viewing_Incidence_Angle></T>"""
MAXAR = "meanSunAz = 145.6;\nmeanSatEl = 68.6;\nmeanSatAz = 199.0;\nULHAE = 1500;\nLRHAE = 1540;\nmeanSunEl"
PLANET = "<ps:illuminationAzimuthAngle>1.4e+02</ps:illuminationAzimuthAngle><ps:incidenceAngle>4.8</ps:incidenceAngle>"
ENMAP = {"sunAzimuthAngle": 149, "acrossOffNadirAngle": -20, "sceneAzimuthAngle": 14}
ENMAP = "".join(f"<{key}><center>{value}</center></{key}>" for key, value in ENMAP.items())
NM = np.linspace(400, 2400, 20)


@pytest.mark.parametrize(
    ("build", "before", "added", "expected"),
    [
        (vendors.landsat, "SUN_ELEVATION", "SUN_AZIMUTH = -60\nROLL_ANGLE = -10\n", Geometry(300, 11.12)),
        (vendors.landsat, "SUN_ELEVATION", "SUN_AZIMUTH = NULL\n", Geometry(None, 0)),
        (vendors.hyperion, "SUN_ELEVATION", "SENSOR_LOOK_ANGLE = 10\n", Geometry(None, 11.11, 282)),
        (vendors.worldview, "meanSunEl", MAXAR.removesuffix("meanSunEl"), Geometry(145.6, 21.4, 199, 1520)),
        (vendors.planetscope, "<ps:acquisitionDateTime>", PLANET, Geometry(140, 4.8)),
        (
            vendors.enmap,
            "<bandCharacterisation>",
            f"{ENMAP}<meanGroundElevation>1040</meanGroundElevation>",
            Geometry(149, 22.14, 284, 1040),
        ),
    ],
)
def test_a_delivery_gives_its_geometry(tmp_path, build, before, added, expected):
    assert read(edit(build(tmp_path), before, added + before))[0].geometry == expected


def test_sentinel2_gives_the_view_of_its_blue_band(tmp_path):
    metadata = vendors.sentinel2(tmp_path)
    granule = edit(metadata.parent / vendors.GRANULE / "MTD_TL.xml", "</T>", S2_VIEW)
    edit(granule, "</Mean_Sun_Angle>", "<AZIMUTH_ANGLE>110</AZIMUTH_ANGLE></Mean_Sun_Angle>")
    assert read(metadata)[0].geometry == Geometry(110, 9.1, 103)


def test_an_impossible_angle_is_left_out_with_a_warning(tmp_path):
    meta, _ = read(edit(vendors.worldview(tmp_path), "meanSunEl", "meanSatEl = -9999;\nmeanSunEl"))
    assert meta.geometry.view_zenith is None
    assert codes(meta.messages) == ["vendor-metadata", "impossible-geometry"]
    assert "--view-zenith" in meta.messages[1].text


def test_stacs_azimuth_is_turned_to_face_the_sensor(tmp_path):
    view = {"view:sun_azimuth": 150, "view:incidence_angle": 12, "view:azimuth": 280}
    bands = [{"center_wavelength": microns} for microns in (0.48, 0.56, 0.66)]
    (tmp_path / "in.json").write_text(json.dumps({"properties": view | {"eo:bands": bands}}))
    assert meta_of(tiff(tmp_path)).geometry == Geometry(150, 12, 100)


def observation(path, path_length=4000):
    """A swath from 10° on one side to 20° on the other, with fill at its edge."""
    across = np.linspace(-10, 20, 31)
    pixels = np.zeros((20, 31, 11))
    pixels[..., 0] = path_length / np.cos(np.radians(across))
    pixels[..., 1:5] = np.column_stack(np.broadcast_arrays(np.where(across < 0, 270, 90), np.abs(across), 170, 38))
    pixels[..., 9] = 18.5
    return write_envi(path, np.pad(pixels, [(0, 0), (2, 0), (0, 0)], constant_values=-9999), None, dtype="<f8")


@pytest.mark.parametrize("packed", [False, True])
def test_aviris_takes_its_own_scenes_obs_file(tmp_path, packed):
    folder = tmp_path / "flight"
    source = vendors.aviris(folder, "sc02")
    observation(folder / "f110712t01p00r08rdn_c_sc01_obs_ort.hdr", 9000)
    observation(folder / "f110712t01p00r08rdn_c_sc02_obs_ort.hdr")
    if packed:
        source = tmp_path / shutil.make_archive(str(folder), "gztar", folder)
    meta, _ = read(source)
    assert meta.geometry == pytest.approx(Geometry(170, 5, 90, None, 4000), abs=0.01)
    assert (meta.sun_elevation, f"{meta.time:%F %R}") == (52, "2011-07-12 18:30")


def test_aviris_ng_takes_obs_and_loc_and_never_replaces_them(tmp_path):
    source = write_envi(tmp_path / "ang20170323t202244_rdn_v2p9_img.hdr", np.ones((5, 5, 20)), NM)
    obs = observation(tmp_path / "ang20170323t202244_rdn_v2p9_obs_ort.hdr")
    observation(tmp_path / "ang20170323t000000_rdn_v2p9_obs_ort.hdr", 9000)
    write_envi(tmp_path / "ang20170323t202244_rdn_v2p9_loc.hdr", np.ones((5, 5, 3)) * [-118, 34, 240], None)
    assert read(source)[0].geometry[3:] == (240, 4000)
    assert "input" in run("correct", source, obs, "--overwrite").stderr


def test_a_damaged_obs_file_is_only_a_warning(tmp_path):
    source = write_envi(tmp_path / "ang20170323t202244_rdn_img.hdr", np.ones((5, 5, 20)), NM)
    observation(tmp_path / "ang20170323t202244_rdn_obs.hdr").with_suffix(".img").write_bytes(b"short")
    meta, _ = read(source)
    assert meta.geometry == Geometry()
    assert "obs-not-used" in codes(meta.messages)


def test_loc_gives_the_place_and_another_scenes_obs_is_left_alone(tmp_path):
    source = write_envi(tmp_path / "AV320241005t185313_003_L1B_RDN.hdr", np.ones((5, 5, 20)), NM)
    observation(tmp_path / "AV320241005t185313_000_L1B_OBS.hdr")
    write_envi(tmp_path / "AV320241005t185313_003_L1B_LOC.hdr", np.ones((5, 5, 3)) * [-118, 34, 240], None)
    found = json.loads(run("info", source, "--json").stdout)
    assert (found["sun_elevation"], found["sensor_altitude"]) == (pytest.approx(49.4, abs=0.5), None)
