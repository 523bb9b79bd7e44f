"""The targets' file, and their spectra as people have them."""

import numpy as np
import pytest
from spectral.io import envi

from quac_cli import InputError
from quac_cli.engine.empirical_line.targets import in_bands
from quac_cli.formats.text.targets import read_targets
from quac_cli.model.bands import Bands
from quac_cli.model.empirical_line import Spectrum

NM, VALUES = np.array([400, 550.5, 700, 1200.25]), np.array([0.125, 0.25, 0.3, 0.455])
TITLES = "name,row,column,size,reflectance\n"


def targets(folder, text, encoding="utf-8"):
    (folder / "targets.csv").write_text(text, encoding)
    return read_targets(folder / "targets.csv")


def spectrum(folder, text, cell="s.txt", encoding="utf-8"):
    (folder / "s.txt").write_text(text, encoding)
    return targets(folder, f"{TITLES}sand,1,2,3,{cell}")[0].reflectance


def rows(template):
    return "".join(
        template.format(nm=nm, um=nm / 1000, r=r, p=round(100 * r, 3)) + "\n" for nm, r in zip(NM, VALUES, strict=True)
    )


@pytest.mark.parametrize(
    "text",
    [
        rows("{nm} {r}"),
        "wavelength (µm),reflectance\n" + rows("{um},{r}"),
        "Wellenlänge;Reflexion [%]\n" + rows("{nm};{p}").replace(".", ","),
        rows("{nm}\t{p}").replace(".", ","),
        rows("{nm},{p}%"),
        "wavelength,reflectance,remark\n" + rows("{nm},{r},dry at noon"),
        "# made 2020-07-14\n4\n" + rows("  {nm:.5e}   {r:.4E}") + "end of data\n",
        "index,wavelength,reflectance,std_dev\n" + rows("7,{nm},{r},0.01"),
        ",wl,mean,sd\n" + rows("7,{nm},{r},0.01"),
        "Wavelength\tgrass\tSand\n" + rows("{nm}\t0.5\t{r}"),
        "ENVI ASCII Plot File [Tue Jul 14 2020]\nColumn 1: Wavelength\nColumn 2: X:1 Y:2~~1\n" + rows("  {nm}  {r}"),
        "Version: 2.3\nChannels: 4\nData:\nWvl\tRad. (Ref.)\tRad. (Target)\tReflect. %\n" + rows("{nm}\t90\t20\t{p}"),
        "/*** Spectra Vista SIG Data ***/\nintegration= 10, 20, 30\ndata= \n" + rows("{nm}  900.1  200.2  {p}"),
        rows("{nm} {r}") + "1400 -1.23e34\n1410 0\n1420 NaN\n1900 37.5\n",
        "".join(reversed(rows("{nm} {r}").splitlines(keepends=True))),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_every_form_gives_the_same_spectrum(tmp_path, text, encoding):
    found = spectrum(tmp_path, text, encoding=encoding)
    np.testing.assert_allclose([found.nm, found.reflectance], [NM, VALUES], rtol=1e-5)


def test_a_title_tells_a_dark_percentage_from_a_fraction(tmp_path):
    assert spectrum(tmp_path, "nm,reflectance %\n" + rows("{nm},{r}")).reflectance == pytest.approx(VALUES / 100)


@pytest.mark.parametrize(
    ("cell", "name"), [("field.sli#Sand", "a"), ("field.hdr", "sand"), (r"sub\..\field.sli", "sand")]
)
def test_a_spectrum_of_an_envi_library(tmp_path, cell, name):
    (tmp_path / "sub").mkdir()
    header = {"wavelength": NM / 1000, "spectra names": ["Grass", "Sand"]}
    envi.SpectralLibrary(100 * np.array([VALUES[::-1], VALUES]), header).save(str(tmp_path / "field"))
    (target,) = targets(tmp_path, f"{TITLES}{name},1,2,3,{cell}")
    np.testing.assert_allclose(target.reflectance[:2], [NM, VALUES], rtol=1e-5)


@pytest.mark.parametrize(
    ("text", "cell", "said"),
    [
        ("nm,a,b\n" + rows("{nm},{r},{r}"), "s.txt", "Choose one of a, b, as in s.txt#a"),
        ("nm,a,b\n" + rows("{nm},{r},{r}"), "s.txt#c", "no single spectrum called 'c'"),
        ("Wvl,Rad. (Target)\n" + rows("{nm},{p}"), "s.txt", "no reflectance"),
        (rows("{nm} 5000"), "s.txt", "no reflectance as 0–1"),
        (rows("{r}"), "s.txt", "two columns"),
        ("400,0,125\n500,0,25\n600,0,3\n", "s.txt", "decimal marks"),
        ("400 0.1\n500 0.2\n600 O.3\n700 0.4\n", "s.txt", "'O.3' is not a number"),
        ("8000 0.1\n9000 0.2\n", "s.txt", "between 350 and 2600"),
        ("ASD\0\0\0\1", "s.txt", "not a text file"),
        ("", "absent.txt", "neither a number nor a file"),
    ],
)
def test_a_spectrum_that_cannot_be_read_names_its_target_and_the_cause(tmp_path, text, cell, said):
    with pytest.raises(InputError, match="target 'sand'") as error:
        spectrum(tmp_path, text, cell)
    assert said in str(error.value)


@pytest.mark.parametrize(
    "text",
    [
        f"{TITLES}tarp,12,34,5,0.48",
        "Name;Row;Column;Size;Reflectance\r\ntarp;12;34;5;0,48\r\n;;;;\r\n",
        "Panels of 14 July\n\nreflectance\tcol\tline\tname\tnote\tsize (px)\n48 %\t34.0\t12.0\ttarp\tdry\t5",
        'sep=,\nname,row,column,size,reflectance\n"tarp","12","34","5","0,48"',
    ],
)
def test_every_form_gives_the_same_target(tmp_path, text):
    assert targets(tmp_path, text, "utf-8-sig")[0][:5] == ("tarp", 0.48, "pixels", (12, 34), 5)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("tarp,12,34,5,0.48", "row of titles"),
        (TITLES, "holds 0 targets"),
        (f"{TITLES}tarp,12,34,5,48", "as 0.48 or as 48%"),
        (f"{TITLES}tarp,12,34,5,0,48", "6 cells for 5 titles"),
        (f"{TITLES}tarp,12,,5,0.48", "it has no column"),
        (f"{TITLES}tarp,12,34,2.5,0.48", "whole number"),
        (f"{TITLES}tarp,nan,34,5,0.48", "not a number"),
        ("row,column,x,y,reflectance\n1,2,3,4,0.5", "either as row and column"),
        ('{"type": "Feature"', "not valid GeoJSON"),
        ('{"type": "Point", "coordinates": [1, 2]}', "Feature or FeatureCollection"),
        ('{"type": "Feature", "geometry": {"type": "LineString"}}', "LineString"),
        ('{"type": "Feature", "geometry": {"type": "Point", "coordinates": [1, 2]}}', "it has no reflectance"),
        ('{"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [[1, 2]]}}', "pair(s) of numbers"),
    ],
)
def test_a_faulty_file_is_refused(tmp_path, text, said):
    with pytest.raises(InputError) as error:
        targets(tmp_path, text)
    assert said in str(error.value)


def test_a_fine_spectrum_is_averaged_under_a_band_and_a_coarse_one_is_read_off():
    bands, fine = Bands(np.array([500.0, 800, 1400, 2200]), np.full(4, 60.0)), np.r_[400.0:1340, 1460:1700]
    dipped = Spectrum(fine, 0.5 - 0.4 * (fine == 800), ())
    np.testing.assert_allclose(in_bands(dipped, bands), [0.5, 0.5 - 0.4 / 63.9, np.nan, np.nan], rtol=1e-3)
    panel = Spectrum(np.array([500.0, 780, 800, 820]), np.array([0.4, 0.9, 0.5, 0.9]), ())
    np.testing.assert_allclose(in_bands(panel, bands), [0.4, 0.5, np.nan, np.nan])
