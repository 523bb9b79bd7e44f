"""Products as catalogues give them, in items, folders and VRTs: their scaling, their cloud masks and their bands."""

import json
import os

import numpy as np
import pytest
from container_files import write_tiff
from known_reflectance import geotiff, refusal
from scenes import run

from quac_cli.acquisition.reflectance_bands import open_reflectance
from quac_cli.formats.metadata.units import stated_units
from quac_cli.formats.registry import open_cube
from quac_cli.formats.stac.reader import _source
from quac_cli.model.message import Level
from quac_cli.model.window import Window
from quac_cli.pipeline.reflectance_image import with_scaling

NAMES, CENTRES, WIDTHS = ("B02", "B03", "B04", "B08"), (0.492, 0.56, 0.665, 0.833), (0.066, 0.036, 0.031, 0.106)
GROUND = np.random.default_rng(0).uniform(0.01, (0.1, 0.15, 0.2, 0.5), (40, 40, 4))
WHOLE = Window(0, 40, 0, 40)
OFFSET = {"scale": 1e-4, "offset": -0.1}
FLAG = "earthsearch:boa_offset_applied"
MASKS = [("SCL", 4, 9), ("scl_20m", 5, 3), ("QA_PIXEL", 21824, 22280), ("Fmask", 64, 66), ("fmask", 96, 72)]


def stored(added=0):
    return np.rint(GROUND * 1e4 + added).astype("u2")


def write_bands(folder, added=0, names=NAMES, suffix=".tif"):
    return [write_tiff(folder / f"{name}{suffix}", stored(added)[..., [band]]) for band, name in enumerate(names)]


def write_mask(path, clear, cloudy):
    """Half as fine as the bands, with cloud over their first ten rows."""
    flags = np.full((20, 20, 1), clear, "u2")
    flags[:5] = cloudy
    return write_tiff(path, flags, size=4.0)


def item(folder, added=0, raster=None, properties=None, mask="SCL", name="S2B_L2A", widths=WIDTHS, suffix=".tif"):
    assets = {
        file.stem: {
            "href": file.name,
            "eo:bands": [{"name": file.stem, "center_wavelength": centre, "full_width_half_max": width}],
            "raster:bands": [raster or {}],
        }
        for file, centre, width in zip(write_bands(folder, added, suffix=suffix), CENTRES, widths, strict=True)
    }
    if mask:
        assets[mask] = {"href": write_mask(folder / "quality.tif", 4, 4).name, "roles": ["cloud"]}
    properties = {"platform": "sentinel-2a"} | (properties or {})
    (folder / "item.json").write_text(json.dumps({"id": name, "properties": properties, "assets": assets}))
    return folder / "item.json"


def vrt(files, side=40, pixel=2):
    bands = "".join(
        f'<VRTRasterBand band="{number}"><SimpleSource><SourceFilename>{file}</SourceFilename></SimpleSource>'
        "</VRTRasterBand>"
        for number, file in enumerate(files, 1)
    )
    grid = f"<GeoTransform>578000, {pixel}, 0, 4983000, 0, -{pixel}</GeoTransform>"
    path = files[0].with_name("stack.vrt")
    path.write_text(f'<VRTDataset rasterXSize="{side}" rasterYSize="{side}">{grid}{bands}</VRTDataset>')
    return path


def as_reference(path):
    """Return the reflectance, the clear pixels, the codes of the warnings, and the doubt."""
    with open_reflectance(path, None, "--reference-bands") as opened:
        image = with_scaling(opened, WHOLE)
        values = image.cube.read(WHOLE).values[..., image.usable] * image.factors.scale + image.factors.offset
        _, clear = image.paired(np.eye(image.usable.sum()))[1](WHOLE)
    return values, clear, [message.code for message in image.messages if message.level is Level.WARNING], image.doubt


def info(path):
    done = run("info", path, "--json")
    assert done.exit_code == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize(
    ("added", "raster", "properties", "codes"),
    [
        (0, OFFSET, {FLAG: True, "s2:processing_baseline": "05.09"}, []),
        (0, None, {FLAG: True, "s2:processing_baseline": "05.09"}, []),
        (1000, OFFSET, {FLAG: False}, []),
        (0, OFFSET, {FLAG: False}, ["stated-offset-ignored"]),
        (1000, None, {"s2:processing_baseline": "04.00"}, []),
        (0, None, {"s2:processing_baseline": "03.01"}, []),
        (0, None, {"s2:processing_baseline": "05.10"}, ["stated-offset-ignored"]),
        (1000, None, {"product:type": "S2MSI2A", "processing:version": "05.10"}, []),
    ],
)
def test_the_offset_of_a_sentinel2_item_comes_off_once(tmp_path, added, raster, properties, codes):
    values, _, said, _ = as_reference(item(tmp_path, added, raster, properties))
    assert np.allclose(values, GROUND, atol=1e-4) and said == codes


def test_the_flag_of_earth_search_does_not_concern_its_jpeg2000_files(tmp_path):
    values, _, said, _ = as_reference(item(tmp_path, 1000, OFFSET, {FLAG: True}, suffix=".jp2"))
    assert np.allclose(values, GROUND, atol=1e-4) and said == []


@pytest.mark.parametrize(
    ("values", "scale", "code"),
    [
        (stored(), (1e-4, -0.1), "stated-offset-ignored"),
        (stored(), (1e-4, -0.09), "stated-offset-doubted"),
        (stored(1000), (1e-4, 0), "maybe-unstated-offset"),
        (((GROUND + 0.2) / 2.75e-5).astype("u2"), (2.75e-5, 0), "maybe-unstated-offset"),
    ],
)
def test_a_scaling_that_the_pixels_contradict_is_questioned(tmp_path, values, scale, code):
    _, _, said, doubt = as_reference(geotiff(tmp_path / "r.tif", values, None, names=NAMES, scale=scale))
    assert said == [code] and doubt > 0


def covered(tmp_path, darkest, brightest, added, offset, patch=None):
    """Read ground between two spectra from the blue to 2200 nm, with a patch of another in a quarter of it."""
    ground = np.random.default_rng(0).uniform(darkest, brightest, (40, 40, 6))
    if patch:
        ground[:10] = patch
    values = np.rint(ground * 1e4 + added).astype("u2")
    path = geotiff(tmp_path / "r.tif", values, None, names=(*NAMES, "B11", "B12"), scale=(1e-4, offset))
    read, _, said, doubt = as_reference(path)
    return np.allclose(read, ground, atol=1e-4), said, doubt


FIELD = (0.06, 0.08, 0.11, 0.2, 0.25, 0.2), (0.11, 0.15, 0.2, 0.4, 0.4, 0.3)


def test_water_that_is_black_in_the_shortwave_infrared_confirms_an_offset(tmp_path):
    water = (0.02, 0.02, -0.035, -0.035, 0.002, 0.001)
    assert covered(tmp_path, *FIELD, 1000, -0.1, water) == (True, [], 0)


def test_an_offset_is_kept_and_doubted_where_smoke_was_corrected_too_much(tmp_path):
    smoke = (-0.09, -0.04, -0.035, 0.02, 0.04, 0.04)
    is_right, said, doubt = covered(tmp_path, *FIELD, 1000, -0.1, smoke)
    assert is_right and said == ["stated-offset-doubted"] and doubt > 0


def test_an_offset_that_makes_most_of_a_visible_band_negative_is_doubted(tmp_path):
    _, said, doubt = covered(tmp_path, *FIELD, 0, -0.1)
    assert said == ["stated-offset-doubted"] and doubt > 0


def test_the_shortwave_infrared_of_dark_soil_does_not_confirm_a_lost_offset(tmp_path):
    soil = (0.03, 0.04, 0.045, 0.08, 0.1, 0.1)
    assert covered(tmp_path, *FIELD, 0, -0.1, soil)[1] == ["stated-offset-doubted"]


def test_snow_is_not_taken_for_an_unstated_offset(tmp_path):
    snow = (0.7, 0.7, 0.7, 0.6, 0.1, 0.1), (0.9, 0.9, 0.9, 0.8, 0.14, 0.14)
    assert covered(tmp_path, *snow, 0, 0) == (True, [], 0)


@pytest.mark.parametrize("kind", ["item", "folder", "vrt"])
@pytest.mark.parametrize(("name", "clear", "cloudy"), MASKS)
def test_a_cloud_mask_is_applied(tmp_path, kind, name, clear, cloudy):
    if kind == "item":
        path = item(tmp_path, 1000, OFFSET, mask=name)
        write_mask(tmp_path / "quality.tif", clear, cloudy)
    else:
        files = [*write_bands(tmp_path), write_mask(tmp_path / f"scene.{name}.tif", clear, cloudy)]
        path = vrt(files) if kind == "vrt" else tmp_path
    values, is_clear, said, _ = as_reference(path)
    assert not is_clear[:10].any() and is_clear[10:].all()
    assert np.allclose(values, GROUND, atol=1e-4) and said == []


def test_a_mask_is_among_the_files_that_no_output_may_replace(tmp_path):
    with open_reflectance(item(tmp_path), None, "--reference-bands") as opened:
        assert tmp_path / "quality.tif" in opened.meta.files


@pytest.mark.parametrize("mask", ["SCL", None])
def test_a_level2_item_whose_mask_is_missing_gets_a_warning(tmp_path, mask):
    path = item(tmp_path, 1000, OFFSET, mask=mask)
    (tmp_path / "quality.tif").unlink(missing_ok=True)
    assert as_reference(path)[2] == ["cloud-mask-not-read"]


@pytest.mark.parametrize(
    ("product", "nm", "codes"), [("HLS.L30", 865, []), ("HLS.S30", 704, []), ("any", 704, ["maybe-landsat-bands"])]
)
def test_b05_of_hls_is_that_of_its_sensor(tmp_path, product, nm, codes):
    write_bands(tmp_path, names=[f"{product}.T33SWV.v2.0.B0{number}" for number in (2, 3, 4, 5)])
    with open_reflectance(tmp_path, None, "--reference-bands") as opened:
        assert opened.meta.wavelengths[-1] == pytest.approx(nm, abs=1)
    assert as_reference(tmp_path)[2] == codes


def test_an_item_of_hls_is_corrected_already(tmp_path):
    assert "Level-2" in refusal("correct", item(tmp_path, name="HLS.S30.T19LDD.v2.0"), tmp_path / "out.tif")


@pytest.mark.parametrize(("factor", "expected"), [(8, 1), (1.2, 1.2)])
def test_impossible_widths_give_way_to_those_of_the_sensor(tmp_path, factor, expected):
    with open_cube(item(tmp_path, name="scene", widths=[factor * width for width in WIDTHS])) as cube:
        assert cube.meta.fwhm == pytest.approx(1000 * expected * np.array(WIDTHS))


@pytest.mark.parametrize("key", ["s2:product_type", "product:type"])
def test_a_level1c_item_holds_reflectance(tmp_path, key):
    assert info(item(tmp_path, 1000, OFFSET, {key: "S2MSI1C"}, name="scene"))["units"] == "reflectance"


@pytest.mark.parametrize(
    ("spelt", "short"),
    [
        ("watt/steradian/square_meter/micrometer", "W/m2/sr/um"),
        ("Watts per square metre per steradian per micron", "W/m2/sr/um"),
        ("watts/(meter squared * steradian * micrometer)", "W/m2/sr/um"),
        ("microwatts_per_square_centimeter_per_nanometer_per_steradian", "uW/cm2/sr/nm"),
        ("milliwatt meter-2 steradian-1 nanometer-1", "mW/m2/sr/nm"),
    ],
)
def test_units_that_are_spelt_out(spelt, short):
    assert stated_units(spelt) == stated_units(short) is not None


def edited(path, change):
    fields = json.loads(path.read_text())
    change(fields)
    path.write_text(json.dumps(fields))
    return path


def test_an_item_of_mss_is_not_taken_for_the_other_instrument_on_board(tmp_path):
    def as_mss(fields):
        for asset, centre in zip(fields["assets"].values(), (0.55, 0.65, 0.75, 0.95), strict=False):
            asset["eo:bands"] = [{"center_wavelength": centre}]

    path = item(tmp_path, properties={"platform": "landsat-5", "instruments": ["mss"]}, name="scene")
    found = info(edited(path, as_mss))
    assert found["sensor"] == "landsat-mss" and found["warning_codes"] == []


@pytest.mark.parametrize("first", [0, 1])
def test_an_older_item_gives_its_bands_by_their_places(tmp_path, first):
    def by_places(fields):
        assets = [fields["assets"][name] for name in NAMES]
        fields["properties"]["eo:bands"] = [*(asset["eo:bands"][0] for asset in assets), {"name": "B11"}]
        for place, asset in enumerate(assets, first):
            asset["eo:bands"] = [place]

    path = edited(item(tmp_path, name="scene"), by_places)
    if first:
        assert "B02 refers to the band B03" in refusal("info", path)
    else:
        with open_cube(path) as cube:
            assert cube.meta.wavelengths == pytest.approx(1000 * np.array(CENTRES))


def test_a_file_address_is_turned_into_a_path_as_the_system_does(tmp_path, monkeypatch):
    assert _source(tmp_path / "item.json", (tmp_path / "a b.tif").as_uri()) == tmp_path / "a b.tif"
    monkeypatch.setattr("urllib.request.url2pathname", lambda path: path[1:].replace("/", "\\"))
    assert _source(tmp_path / "item.json", "file:///C:/data/B02.tif") == tmp_path / "C:/data/B02.tif"


@pytest.mark.parametrize("stem", ["DJI_0001_MS_", "field-"])
def test_bands_named_by_letters_are_stacked_by_wavelength(tmp_path, stem):
    write_bands(tmp_path, names=[stem + letters for letters in ("G", "R", "RE", "NIR")])
    with open_cube(tmp_path) as cube:
        assert np.array_equal(cube.read(WHOLE).values, stored())


def test_letters_that_count_plots_are_no_bands(tmp_path):
    write_bands(tmp_path, names=["plot_A", "plot_B", "plot_G", "plot_N"])
    assert "quac batch" in refusal("info", tmp_path)


def test_a_vrt_at_the_average_resolution_is_refused_with_a_way_on(tmp_path):
    files = [*write_bands(tmp_path), write_tiff(tmp_path / "B11.tif", stored()[::2, ::2, :1], size=4.0)]
    assert "-resolution highest" in refusal("info", vrt(files, side=33, pixel=2.4))
    assert info(vrt(files))["bands"] == 5


@pytest.mark.parametrize("stem", ["red_river_", "scl_applied_"])
def test_of_the_names_of_a_band_and_a_mask_the_later_counts(tmp_path, stem):
    write_bands(tmp_path, names=[stem + name for name in NAMES])
    write_mask(tmp_path / f"{stem}SCL.tif", 4, 9)
    values, is_clear, _, _ = as_reference(tmp_path)
    assert np.allclose(values, GROUND, atol=1e-4) and is_clear.sum() == 30 * 40


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("kind", ["item", "vrt"])
def test_an_item_or_a_vrt_that_was_typed_on_windows(tmp_path, kind, encoding):
    folder = tmp_path / "bands"
    folder.mkdir()
    if kind == "item":
        path = item(folder, name="scene")
        text = path.read_text().replace('"href": "', r'"href": "bands\\')
    else:
        path = vrt(write_bands(folder))
        text = path.read_text().replace(f">{folder}{os.sep}", ' relativetoVRT="1">bands\\')
    (tmp_path / path.name).write_text(text, encoding=encoding)
    with open_cube(tmp_path / path.name) as cube:
        assert np.array_equal(cube.read(WHOLE).values, stored())
