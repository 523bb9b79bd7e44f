"""Which rows of a table are targets, and what reading many of them costs."""

import json

import pytest

from quac_cli import InputError
from quac_cli.formats.text import target_spectra
from quac_cli.formats.text.band_values import read_band_values
from quac_cli.formats.text.targets import read_targets
from quac_cli.formats.text.wavelengths import parse_wavelengths

TITLES = "name,row,column,size,reflectance\n"
PANELS = f"{TITLES}white,40,50,3,0.5\nblack,20,24,5,0.05\n"


def read(folder, text):
    """The targets' names, and the codes of the messages."""
    (folder / "targets.csv").write_text(text, "utf-8")
    log = []
    return [one.name for one in read_targets(folder / "targets.csv", log)], [one.code for one in log]


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize(
    ("rows", "names", "codes"),
    [
        ("#1,40,40,3,0.2\nblack,20,20,3,0.05", ["#1", "black"], []),
        ("#1,40,40,3,0.2\n#2,20,20,3,0.05", ["#1", "#2"], []),
        ("3%,20,20,3,0.03\n#22%,50,60,3,0.22", ["3%"], ["rows-taken-for-comments"]),
        ("3a,20,20,3,0.03\n#4,50,60,3,0.22", ["3a"], ["rows-taken-for-comments"]),
        ("dark,20,20,3,0.03\n#2nd,50,60,3,0.22", ["dark"], ["rows-taken-for-comments"]),
        ("dark,20,20,3,0.03\n#3,2023,14,3", ["dark"], ["rows-taken-for-comments"]),
        ('"#A",40,40,3,0.2\nblack,20,20,3,0.05', ["#A", "black"], []),
        ('# the 5" panels of July\n#1,40,40,3,0.2\n#----', ["#1"], []),
        ("#white,40,40,3,0.2\nblack,20,20,3,0.05", ["black"], ["rows-taken-for-comments"]),
        ("# white,40,40,3,0.2\n#2,20,20,3,0.05", ["#2"], ["rows-taken-for-comments"]),
    ],
)
def test_a_hash_begins_a_name_or_the_row_is_said_to_be_left_out(tmp_path, delimiter, rows, names, codes):
    assert read(tmp_path, (TITLES + rows).replace(",", delimiter)) == (names, codes)


@pytest.mark.parametrize(
    ("text", "name"),
    [(f"{TITLES}#1,40,40,3,0.2\n2,20,20,3,0.05", "2"), ("row,column,reflectance\n#40,40,0.2\n20,20,0.05", "target 1")],
)
def test_a_hash_among_bare_numbers_sets_a_row_aside(tmp_path, text, name):
    assert read(tmp_path, text) == ([name], ["rows-taken-for-comments"])


@pytest.mark.parametrize(
    "footer",
    [
        "Total,60,74,8,0.55",
        "Total panels,60,74,8,0.55",
        "Mean value,30,37,4,0.28",
        ",30,37,4,0.275",
        "Mean (n=2),30,37,4,0.275\nStd. dev.,14.1,18.4,1.4,0.32",
        "Mittelwert,30,37,4,0.275",
        "Min,20,24,3,0.05\nMax,40,50,5,0.5",
        ",60,74,8,0.55",
        "Yhteensä,60,74,8,0.55",
    ],
)
def test_a_whole_row_of_totals_is_left_out_with_a_warning(tmp_path, footer):
    assert read(tmp_path, PANELS + footer) == (["white", "black"], ["rows-taken-for-totals"])


@pytest.mark.parametrize("footer", ["TOTAL:,,,,0.55", "Mean value,,,,0.275", "Measured by Ann, 14 July\n2 rows"])
def test_footers_are_no_targets(tmp_path, footer):
    assert read(tmp_path, PANELS + footer) == (["white", "black"], ["rows-are-no-targets"])


def test_a_subtotal_covers_the_targets_since_the_last(tmp_path):
    rows = "Subtotal,60,74,8,0.55\na,1,2,3,0.1\nb,5,6,3,0.2\nSubtotal,6,8,6,0.3\nTotal,66,82,14,0.85"
    assert read(tmp_path, PANELS + rows) == (["white", "black", "a", "b"], ["rows-taken-for-totals"])


@pytest.mark.parametrize("name", ["median", "average", "Std (50%)", "Total"])
def test_a_name_alone_drops_no_target(tmp_path, name):
    assert read(tmp_path, f"{PANELS}{name},90,40,3,0.22") == (["white", "black", name], [])
    assert read(tmp_path, f"{TITLES}roof,20,20,3,0.03\n{name},50,60,3,0.22") == (["roof", name], [])


def test_numbers_alone_drop_no_named_target(tmp_path):
    assert read(tmp_path, f"{PANELS}c,60,74,8,0.55") == (["white", "black", "c"], [])


def test_a_table_of_only_comments_is_refused(tmp_path):
    with pytest.raises(InputError, match="begin with # are comments"):
        read(tmp_path, f"{TITLES}#A,40,40,3,0.2\n#B,20,20,3,0.05")


@pytest.mark.parametrize("other", ["reflectance %", "reflectance %err", "Reflectance (sd)"])
def test_the_exact_title_wins(tmp_path, other):
    for text in (f"row,column,reflectance,{other}\n1,2,0.1,3", f"row,column,{other},Reflectance\n1,2,3,0.1"):
        (tmp_path / "t.csv").write_text(text)
        assert [one.reflectance for one in read_targets(tmp_path / "t.csv")] == [0.1]


@pytest.mark.parametrize("name", ["max", "total station", "medium", "summer wheat"])
def test_a_target_with_a_like_name_stays(tmp_path, name):
    assert read(tmp_path, f"{PANELS}{name},60,74,3,0.55") == (["white", "black", name], [])


@pytest.mark.parametrize("rows", ["grey,,,3,0.2", "grey,1,2,3,", "grey\nsand,1,2,3,0.3"])
def test_a_target_that_lacks_a_value_is_no_footer(tmp_path, rows):
    with pytest.raises(InputError, match="target 'grey'"):
        read(tmp_path, PANELS + rows)


def test_a_total_is_no_band(tmp_path):
    (tmp_path / "bands.csv").write_text("band,wavelength,gain\nblue,480,0.5\nred,660,0.25\nTotal,1140,0.75\n")
    assert read_band_values(tmp_path / "bands.csv", "scale") == [0.5, 0.25]
    assert parse_wavelengths(str(tmp_path / "bands.csv")).centres.tolist() == [480, 660]


@pytest.mark.parametrize("count", [201, 5000])
def test_too_many_targets_are_refused_before_a_spectrum_is_looked_for(tmp_path, count):
    feature = {"properties": {"reflectance": "absent.txt"}, "geometry": {"type": "Point", "coordinates": [1, 2]}}
    for text in (TITLES + "plot,5,5,3,absent.txt\n" * count, json.dumps({"features": [feature] * count})):
        with pytest.raises(InputError, match=f"holds {count} .* from 1 to 200"):
            read(tmp_path, text)


def test_a_file_of_spectra_is_read_once_for_all_its_targets(tmp_path, monkeypatch):
    opened = []
    monkeypatch.setattr(target_spectra, "read_text", lambda path: opened.append(path.name) or path.read_text())
    (tmp_path / "s.txt").write_text("nm,grass,sand\n400,0.1,0.3\n500,0.2,0.4\n")
    (tmp_path / "t.csv").write_text(f"{TITLES}grass,1,1,3,s.txt\nsand,2,2,3,s.txt\nlawn,9,9,3,s.txt#grass")
    spectra = [one.reflectance.reflectance.tolist() for one in read_targets(tmp_path / "t.csv")]
    assert (spectra, opened) == ([[0.1, 0.2], [0.3, 0.4], [0.1, 0.2]], ["s.txt"])


@pytest.mark.parametrize("padding", ["\0" * 157 + "\r\n", "\0" * 40, "dry\0\0\0\r\n"])
def test_nuls_may_stand_in_the_header_of_an_export_but_not_among_its_rows(tmp_path, padding):
    export = f"Text conversion of header file\r\n{padding}Wavelength\tReflectance %\r\n400\t 0.5 \r\n500\t 1.0 \r\n"
    (tmp_path / "t.csv").write_text(f"{TITLES}plot,1,1,3,plot.asd.txt")
    (tmp_path / "plot.asd.txt").write_bytes(export.encode())
    assert read_targets(tmp_path / "t.csv")[0].reflectance.reflectance.tolist() == [0.005, 0.01]
    (tmp_path / "plot.asd.txt").write_bytes(f"{export}6\0\0\0\0\r\n900\t 1.0".encode())
    with pytest.raises(InputError, match="not a text file"):
        read_targets(tmp_path / "t.csv")


@pytest.mark.parametrize(
    "text",
    [
        "name,row,column,reflectance (%)\nwhite,1,2,48\nblack,3,4,1",
        "name;row;column;Reflectance %\nwhite;1;2;48,0\nblack;3;4;1%",
        "name,row,column,reflectance in %\nwhite,1,2,0.48\nblack,3,4,0.01",
        "name,row,column,reflectance\n,px,px,%\nwhite,1,2,48\nblack,3,4,1",
        "name,row,column,reflectance\n,-,-,-\nwhite,1,2,０．４８\nblack,3,4,１％",
        "```\n| name | row | column | reflectance |\n|---|---|---|---|\n| white |1|2|0.48|\n| black |3|4|0.01|\n```",
    ],
)
def test_units_may_stand_in_the_titles_or_under_them(tmp_path, text):
    (tmp_path / "t.csv").write_text(text, "utf-8")
    found = [(one.name, one.centre, one.reflectance) for one in read_targets(tmp_path / "t.csv")]
    assert found == [("white", (1, 2), 0.48), ("black", (3, 4), 0.01)]


@pytest.mark.parametrize("wrapping", ["// panels of July\n{}", "```json\n{}\n```", "# exported\n\n{}"])
def test_geojson_may_have_comments_round_it(tmp_path, wrapping):
    properties = {" Name ": "#1", "Reflectance (0-1)": 0.5}
    feature = {"type": "Feature", "properties": properties, "geometry": {"type": "Point", "coordinates": [1, 2]}}
    assert read(tmp_path, wrapping.format(json.dumps(feature, indent=1))) == (["#1"], [])


def test_a_spectrum_in_full_width_digits_keeps_its_rows(tmp_path):
    (tmp_path / "s.txt").write_text("400,0.1\n450,0.1\n５５０．５,０．２\n700,0.3", "utf-8")
    (tmp_path / "t.csv").write_text(f"{TITLES}plot,1,1,3,s.txt")
    assert read_targets(tmp_path / "t.csv")[0].reflectance.nm.tolist() == [400, 450, 550.5, 700]
