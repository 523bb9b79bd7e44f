import pytest

from quac_cli.errors import InputError
from quac_cli.formats.text.wavelengths import parse_wavelengths

CENTRES, WIDTHS = [483.5, 560, 1648.25], [70, 80.5, 200]


def saved(folder, text, encoding="utf-8"):
    (folder / "bandes é.csv").write_text(text, encoding=encoding)
    return parse_wavelengths(str(folder / "bandes é.csv"))


@pytest.mark.parametrize(
    "text",
    [
        "483.5,560,1648.25",
        "483.5, 560, 1648.25,",
        "483.5 560 1648.25",
        "0.4835,0.56,1.64825",
        "483,5;560;1648,25",
        "[483.5nm, 560nm, 1648.25nm]",
    ],
)
def test_a_list_typed_or_saved(tmp_path, text):
    for bands in (parse_wavelengths(text), saved(tmp_path, text)):
        assert (list(bands.centres), bands.fwhm) == (CENTRES, None)


def test_a_list_longer_than_any_file_name():
    assert list(parse_wavelengths(",".join(map(str, range(400, 2500)))).centres) == list(range(400, 2500))


@pytest.mark.parametrize(
    "text",
    [
        "483.5\n560\n\n1648.25\n",
        "Landsat 7 bands\nnm\n483.5\n560\n1648.25\n",
        "483,5\n560\n1648,25\n",
        "Wellenlänge\n483,5\n560,0\n1648,25\n",
        "0,4835\n0,56\n1,64825\n",
        "1 483.5\n2 560\n5 1648.25\n",
        "B1,483.5\nB2,560\nB5,1648.25\n",
        "band,wavelength_nm,fwhm_nm,gain,offset,good\n1,483.5,,1,2,1\n2,560,,1,2,1\n3,1648.25,,0,0,0\n",
    ],
)
def test_a_column_of_centres(tmp_path, text):
    bands = saved(tmp_path, text, "utf-16")
    assert (list(bands.centres), bands.fwhm) == (CENTRES, None)


@pytest.mark.parametrize(
    "text",
    [
        "483.5,70\n560,80.5\n1648.25,200\n",
        "My camera\nWellenlänge;Breite\n483,5;70\n;\n560;80,5\n1.648,25;200\nEnd\n",
        "0\t0.4835\t0.07\n1\t0.56\t0.0805\n2\t1.64825\t0.2\n",
        "483.5 70 1\n560 80.5 2\n1648.25 200 3\n",
        "FWHM,Name,Centre wavelength,Min wavelength\n70,a,483.5,1\n80.5,b,560,1\n200,c,1648.25,1\n",
        "band,wavelength_nm,fwhm_nm,gain,offset,good\n1,483.5,70,1,2,1\n2,560,80.5,1,2,1\n3,1648.25,200,0,0,0\n",
        "wavelength,483.5,560,1648.25\nfwhm,70,80.5,200\n",
        "ENVI\nwavelength = {483.5, 560, 1648.25}\nfwhm = {70, 80.5, 200}",
    ],
)
def test_centres_with_widths(tmp_path, text):
    bands = saved(tmp_path, text, "cp1252")
    assert (list(bands.centres), list(bands.fwhm)) == (CENTRES, WIDTHS)


@pytest.mark.parametrize(
    ("text", "widths"),
    [
        ("483,70\n560,80\n662,60", [70, 80, 60]),
        ("My camera\n483,70\n560,80\n662,60", [70, 80, 60]),
        ("1,483\n2,560\n3,662", None),
        ("3,662\n1,483\n2,560", None),
        ("1,483\n2,560\n7,662", None),
        ("483,560,662", None),
    ],
)
def test_commas_between_whole_numbers_separate_them(tmp_path, text, widths):
    bands = saved(tmp_path, text)
    assert (list(bands.centres), bands.fwhm is not None and list(bands.fwhm)) == ([483, 560, 662], widths or False)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("483,abc,662", "'abc' is not a number"),
        ("483,-560", "-560"),
        ("483,nan", "nan"),
        ("1,2,3,4", "band numbers"),
        ("0.483,560,662", "both"),
        ("", "no wavelengths"),
        ("absent.csv", "does not exist"),
    ],
)
def test_wrong_arguments(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_wavelengths(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("title only", "no wavelengths"),
        ("483\n5b0\n662", "'5b0'"),
        ("48E\n560\n662", "'48E'"),
        ("483\n560\n66Z", "'66Z'"),
        ("450.0,520\n520,600\n630,690", "title them"),
        ("wavelength,fwhm\n483.5,7\n,8\n662,9", "band 2"),
    ],
)
def test_wrong_files(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        saved(tmp_path, text)
