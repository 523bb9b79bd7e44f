"""Lists with band numbers or names, and wavelengths as ranges."""

import json

import pytest
from image_files import envi, meta_of, pixels, tiff
from scenes import run

from quac_cli.acquisition.scene import open_scene
from quac_cli.errors import InputError
from quac_cli.formats.text.band_values import read_band_values
from quac_cli.formats.text.wavelengths import parse_wavelengths
from quac_cli.options import Options


def saved(folder, text, name="list.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        ("3 1 2", None),
        ("2 0 1", None),
        ("3 1 2", ("B4", "B3", "B2")),
        ("B10 B1 B2", None),
        ("B9 B8 B8A", ("Band 1", "Band 2", "Band 3")),
        ("B2 B4 B3", ("B04", "B03", "B02")),
        ("2 4 3", ("SR_B4", "SR_B3", "SR_B2")),
        ("NIR Blue Red", ("blue", "red", "nir")),
    ],
)
@pytest.mark.parametrize("titled", [True, False])
def test_rows_follow_their_labels(tmp_path, labels, names, titled):
    rows = "".join(f"{label},{value}\n" for label, value in zip(labels.split(), (835.5, 483.5, 662.5), strict=True))
    table = saved(tmp_path, "band,wavelength\n" * titled + rows)
    assert list(parse_wavelengths(str(table), names=names).centres) == [483.5, 662.5, 835.5]
    if titled or labels != "2 4 3":  # untitled, those could be the scale factors
        table = saved(tmp_path, "band,gain\n" * titled + rows)
        assert read_band_values(table, "scale", names) == [483.5, 662.5, 835.5]


@pytest.mark.parametrize(
    "text",
    [
        ",band,wavelength,fwhm\n0,2,560,80\n1,1,485,70",
        "560 80 2\n485 70 1",
        "Band 2 560 80\nBand 1 485 70",
        "band,B2,B1\nwavelength,560,485\nfwhm,80,70",
        "Band,Wavelength (micrometers),Resolution\nBand 2 - Green,0.52-0.60,30\nBand 1 - Blue,0.45-0.52,30",
        "Band 1\t450 – 520 nm\t30\nBand 2\t520 – 600 nm\t30",
        "Band;Bereich\n2;0,52-0,60\n1;0,45-0,52",
        "0,45-0,52\n0,52-0,60",
        "450 to 520\n520 to 600",
        "450-520,520-600",
        "band,bandwidth,centre\n1,450-520,485\n2,520-600,560",
        "band,min_wavelength,max_wavelength\n2,520,600\n1,450,520",
        "Measured 2019-2020\nwavelength,fwhm\n485,70\n560,80",
    ],
)
def test_widths_go_with_their_centres_and_ranges_give_both(tmp_path, text):
    bands = parse_wavelengths(str(saved(tmp_path, text)))
    assert (list(bands.centres), list(bands.fwhm)) == ([485, 560], [70, 80])


def test_ranges_may_be_typed():
    assert list(parse_wavelengths("450-520,520-600,630 - 690 nm,835").centres) == [485, 560, 660, 835]


@pytest.mark.parametrize(
    "text", ["band,wavelength\n1,662\n2,483\n1,835\n2,560", "name,wavelength\n662,662\n483,483\n835,835\n560,560"]
)
def test_labels_that_tell_no_order_leave_it(tmp_path, text):
    assert list(parse_wavelengths(str(saved(tmp_path, text))).centres) == [662, 483, 835, 560]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("band,wavelength\n1,483\n2,560\n2,662", "band 2 is listed twice"),
        ("blue,483\nred,662\nnir08,835", "'blue' would be band 1, which the image calls 'red'"),
        ("B2,560\nB1,483\nlast,662", "'last' has no number"),
        ("450-520\n600-520\n630-690", "'600-520' cannot be"),
        ('{"type": "Feature"}', "not a STAC item"),
        ('{"type": "Feat', "not valid JSON"),
    ],
)
def test_a_doubtful_list_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        parse_wavelengths(str(saved(tmp_path, text)), names=("red", "blue", "nir"))


def test_the_flags_see_the_images_band_names(tmp_path):
    table = saved(tmp_path, "band,wavelength,scale\nB2,490,2\nB3,560,3\nB4,665,4\nB8,842,8")
    source = envi(tmp_path, "band names = {B4, B3, B2}")
    told = json.loads(run("info", source, "--wavelengths", table, "--json").stdout)
    assert told["wavelengths_nm"] == [665, 560, 490]


def stac_bands(numbers, prefix=""):
    return [{"name": f"{prefix}{number}", "center_wavelength": 0.4 + number / 100} for number in numbers]


AS_TEXT = sorted(range(1, 13), key=str)


@pytest.mark.parametrize(
    ("item", "numbers"),
    [
        ({"properties": {"eo:bands": stac_bands(AS_TEXT)}}, range(1, 13)),
        ({"assets": {"a": {"href": "x/in.tif", "bands": stac_bands(AS_TEXT, "B")}}}, range(1, 13)),
        ({"assets": {"a": {"href": "x/in.tif", "eo:bands": stac_bands([4, 3, 2], "B")}}}, [4, 3, 2]),
    ],
)
def test_a_stac_items_bands_as_a_flag_and_beside_the_image(tmp_path, item, numbers):
    path, expected = saved(tmp_path, json.dumps(item), "in.json"), [400 + 10 * number for number in numbers]
    assert list(parse_wavelengths(str(path), "in.tif").centres) == expected
    assert list(meta_of(tiff(tmp_path, pixels(bands=len(expected)))).wavelengths) == expected


def test_other_assets_serve_the_flag_but_not_an_image_that_merely_lies_beside_them(tmp_path):
    assets = {str(number): {"eo:bands": stac_bands([number], "B")} for number in (11, 2, 3)}
    path = saved(tmp_path, json.dumps({"assets": assets, "properties": {"view:sun_elevation": 40}}), "in.json")
    assert list(parse_wavelengths(str(path), "in.tif").centres) == [420, 430, 510]
    meta = meta_of(tiff(tmp_path))
    assert (meta.wavelengths, meta.sun_elevation) == (None, 40)


@pytest.mark.parametrize(("text", "noted"), [("B4,665\nB3,560\nB2,490", True), ("3,665\n2,560\n1,490", False)])
def test_an_order_that_rests_on_a_sensors_numbers_gets_a_note(tmp_path, text, noted):
    told = run("info", envi(tmp_path), "--wavelengths", saved(tmp_path, text), "--json").stdout
    assert json.loads(told)["wavelengths_nm"] == [490, 560, 665]
    assert ("rows-sorted" in json.loads(told)["warning_codes"]) == noted


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("B2,490\nB3,560\nB4,665", ("red", "green", "blue")),
        ("B4,0.665\nB3,0.56\nB2,0.49", ("Red", "Green", "Blue")),
        ("B2,490\nB3,560\nB4,665", [f"Layer (Band 1:x_B{number}.TIF)" for number in (4, 3, 2)]),
        ("Band 1,665\nBand 2,560\nBand 3,490", ("B2", "B3", "B4")),
    ],
)
def test_the_images_own_names_settle_the_order(tmp_path, text, names):
    log = []
    assert list(parse_wavelengths(str(saved(tmp_path, text)), "", names, log).centres) == [665, 560, 490]
    assert not log


def test_a_column_that_counts_the_rows_does_not_hide_that_they_were_sorted(tmp_path):
    log = []
    parse_wavelengths(str(saved(tmp_path, "id,band,wavelength\n1,B4,665\n2,B3,560\n3,B2,490")), "", None, log)
    assert [(one.code, one.values) for one in log] == [("rows-sorted", {"file": "list.csv"})]


@pytest.mark.parametrize("numbers", ["432", "234"])
def test_scale_factors_follow_the_images_wavelengths(tmp_path, numbers):
    table = saved(tmp_path, "band,scale\n" + "".join(f"B{number},{number}\n" for number in numbers))
    source = envi(tmp_path, "wavelength = {664.6, 559.8, 492.4}")
    with open_scene(source, Options(src_scale=table, sensor="sentinel2")) as scene:
        assert list(scene.meta.calibration.scale) == [4, 3, 2]


def test_an_assets_list_keeps_an_order_that_stacking_by_file_name_gives(tmp_path):
    centres = {"B02": 0.49, "B11": 1.61, "B8A": 0.865}
    bands = [{"name": name, "center_wavelength": centre} for name, centre in centres.items()]
    path = saved(tmp_path, json.dumps({"assets": {"a": {"href": "in.tif", "eo:bands": bands}}}), "in.json")
    assert list(parse_wavelengths(str(path), "in.tif").centres) == [490, 1610, 865]


def test_an_items_list_that_was_sorted_gets_a_warning(tmp_path):
    saved(tmp_path, json.dumps({"properties": {"eo:bands": stac_bands([4, 3, 2], "B0")}}), "in.json")
    assert "rows-sorted" in [message.code for message in meta_of(tiff(tmp_path)).messages]
