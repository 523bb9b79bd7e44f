"""The table and the haze map as stored formats. The files in frozen/ are never made again: add new ones instead."""

import re
from pathlib import Path

import numpy as np
import pytest
from reusing import applied, calibrated, geotiff

from quac_cli import Correction, InputError

FROZEN = Path(__file__).with_name("frozen")
PLAIN, CALIBRATED = ((FROZEN / name).read_text() for name in ("plain.csv", "calibrated.csv"))
NM, GAIN, OFFSET = [483, 662, 835], np.array([0.002, 0.0025, 0.004]), np.array([50, 20, 10])


def assert_plain(found):
    assert found.wavelengths_nm.tolist() == [483, 560, 1380.5, 2206] and found.fwhm_nm is None
    assert found.gain.tolist() == [2.56279864e-5, 3.125e-5, 0, 5.83242839e-4]
    assert found.offset.tolist() == [2570.31474, 1469.8526, 0, -4.04171495]
    assert found.good.tolist() == [True, True, False, True]


def loaded(folder, text, encoding="utf-8"):
    (folder / "t.csv").write_bytes(text.encode(encoding))
    return Correction.load(folder / "t.csv")


def each_row(change):
    return "\n".join(",".join(change(row, line.split(","))) for row, line in enumerate(PLAIN.splitlines()))


def test_a_plain_table():
    assert_plain(Correction.load(FROZEN / "plain.csv"))


def test_a_table_with_uncertainties_and_polish():
    found, earlier = Correction.load(FROZEN / "uncertain.csv"), Correction.load(FROZEN / "plain.csv")
    assert_plain(found)
    np.testing.assert_array_equal(found.uncertainty_relative, [0.0712, 0.0533, 1, 0.0361])
    np.testing.assert_array_equal(found.uncertainty_absolute, [0.00845, 0.00501, 1, 0.00212])
    assert found.polish.tolist() == [1, 1, 1, 0.987654321]
    assert earlier.uncertainty_relative is earlier.uncertainty_absolute is earlier.polish is None


def test_a_column_that_changes_no_pixel_is_no_reason_to_refuse_a_table(tmp_path):
    found = loaded(tmp_path, each_row(lambda row, cells: [*cells, "by hand" if row else "polish"]))
    assert_plain(found)
    assert np.isnan(found.polish).all()


def test_a_table_with_a_calibration(tmp_path):
    assert loaded(tmp_path, CALIBRATED).fwhm_nm.tolist() == [70, 60, 130]
    stored = np.arange(100.0, 160).reshape(4, 5, 3)
    watts = stored * [0.778, 0.621, 0.639] + [-6.98, -5.62, -5.74]
    source = calibrated(tmp_path / "a.hdr", watts / 10, 0.5, 1, nm=NM, data_units="uW/cm2/sr/nm", sun_elevation=20)
    pixels, summary = applied(source, tmp_path / "t.csv")
    assert np.allclose(pixels, GAIN * (stored - OFFSET), atol=1e-6)
    assert summary["warning_codes"] == ["suns-differ"]
    assert "at 48° in t.csv" in summary["warnings"][0]


def test_a_table_with_a_haze_map(tmp_path):
    centres = np.arange(24) + 0.5
    h = np.interp(centres[:16], [4, 12], [0, 0.5])[:, None] + np.interp(centres, [4, 20], [0, 0.5])
    stored, h = np.full((16, 24, 3), 150, np.float32), h[..., None]
    expected = GAIN * (stored - OFFSET - h * [30, 16, 8]) / (1 - h * [0.2, 0.1, 0])
    found = Correction.load(FROZEN / "hazy.csv")
    assert np.allclose(found.apply(stored), expected, atol=1e-6)
    assert found._table.georef.transform == (30, 0, 600000, 0, -30, 5400000)
    found.save(tmp_path / "t.csv")
    assert np.allclose(applied(geotiff(tmp_path / "a.tif", stored, NM), tmp_path / "t.csv")[0], expected, atol=1e-6)


def test_a_table_with_maps_of_water_vapour_and_shadows():
    stored = np.full((2, 4, 3), 100, np.float32)
    t = np.array([0, 0.1, 0.5]) * (np.array([[1], [1.5], [2], [2]]) ** 0.6 - 1)
    signal = -2 + (stored - OFFSET + 2) * (1 + t / 2 + t**2 / 8) ** 2
    own = (1 - 0.004 * (signal[..., 2:] - 1) / 0.6) / 0.75
    dimming = np.array([0.5, 0.7, 0.8]) * np.clip(own, [[0], [0], [0], [0.9]], [[0], [1], [1], [1]])
    expected = GAIN * (signal - dimming) / (1 - dimming)
    assert np.allclose(Correction.load(FROZEN / "cloudy.csv").apply(stored), expected, atol=1e-5)


@pytest.mark.parametrize("name", ["plain.csv", "calibrated.csv", "hazy.csv", "cloudy.csv", "uncertain.csv"])
def test_tables_are_written_as_they_were(tmp_path, name):
    Correction.load(FROZEN / name).save(tmp_path / name)
    assert (tmp_path / name).read_text() == (FROZEN / name).read_text()


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"), "utf-8-sig"),
        (PLAIN.replace(",", "\t"), "utf-16"),
        (PLAIN.replace("0.0000256279864", "2.56279864E-05").replace(",1\n", ",TRUE\n"), "cp1252"),
        (PLAIN.replace(",0,0,0", ",,,FALSE"), "ascii"),
        (f"Flight 7,,,,,\n\n{PLAIN.upper()},,,,,\n", "ascii"),
        (each_row(lambda row, cells: [f'"{cell}"' for cell in reversed(cells)]), "ascii"),
        (each_row(lambda row, cells: [*cells, "note", "note", "" if row else "from_a_later_release"]), "ascii"),
        (each_row(lambda row, cells: cells[:2] + cells[3:]), "ascii"),
        ("\n".join(sorted(PLAIN.splitlines(), reverse=True)), "ascii"),
    ],
    ids=["German", "Unicode text", "Excel", "empty", "titled", "quoted", "more columns", "no widths", "sorted"],
)
def test_a_table_saved_again_loads(tmp_path, text, encoding):
    assert_plain(loaded(tmp_path, text, encoding))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not a gain and offset table"),
        (PLAIN.replace("good", "fine"), "no column good"),
        (PLAIN.replace("fwhm_nm", "gain"), "two columns called gain"),
        (PLAIN.replace("\n2,", "\n5,"), "missing or repeated"),
        (PLAIN.replace("1469.8526", "1469,8526"), "more cells"),
        (PLAIN.replace("1469.8526", "yes"), "offset in row 2 is 'yes'"),
        (PLAIN.replace("1469.8526", ""), "band 2 is good, but has no offset"),
        (PLAIN.replace(",560,", ",,"), "band 2 is good, but has no wavelength_nm"),
        (PLAIN.replace("0.00003125", "0.00"), "too few digits"),
        (PLAIN[:-8], "good in row 4"),
        (CALIBRATED.replace("src_offset", "other"), "no column src_offset"),
        (CALIBRATED.replace("W/m2/sr/um", "lux"), "src_units"),
        (CALIBRATED.replace("48.5", "148"), "sun_elevation"),
    ],
    ids=lambda value: value[:20] if "\n" not in value else "",
)
def test_a_damaged_table_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=rf"t\.csv.*{re.escape(words)}"):
        loaded(tmp_path, text)
