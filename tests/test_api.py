"""The names in `quac_cli`."""

import inspect
import pickle
import re
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from reusing import cube, done, light
from scenes import LANDSAT, read

import quac_cli
from quac_cli import Correction, InputError, OutputError, PoorVerdictError, fit
from quac_cli.model import choices
from quac_cli.options import OPTIONS
from quac_cli.pipeline import arrays

ROOT = Path(__file__).parents[1]
PIXELS = np.rint(40 * light()).astype(np.int16)


@pytest.fixture(scope="module")
def found():
    return fit(PIXELS, LANDSAT)


def same(first, second):
    return np.array_equal(first.gain, second.gain) and np.array_equal(first.offset, second.offset)


def test_the_manuals_example_runs_as_written(tmp_path):
    manual = (ROOT / "docs" / "reference" / "api.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", manual, re.DOTALL)
    (tmp_path / "examples").mkdir()
    for path in (ROOT / "examples").glob("indian_pines.*"):
        (tmp_path / "examples" / path.name).write_bytes(path.read_bytes())
    subprocess.run([sys.executable, "-W", "error", "-c", example], cwd=tmp_path, check=True)
    assert np.array_equal(read(tmp_path / "pines.hdr"), read(tmp_path / "again.tif"))
    members = [name for name in dir(Correction.load(tmp_path / "pines.csv")) if not name.startswith("_")]
    assert [name for name in (*quac_cli.__all__, *members) if not re.search(rf"[`.]{name}[`(]", manual)] == []
    flags = (ROOT / "docs" / "reference" / "flags.md").read_text(encoding="utf-8")
    assert [name for name in OPTIONS if f"--{name.replace('_', '-')}" not in flags] == ["creation_options"]
    assert "`creation_options`" in manual


def test_saving_returns_the_paths(tmp_path):
    assert fit(PIXELS, LANDSAT).save(str(tmp_path / "t.csv")) == {"table": tmp_path / "t.csv"}


def test_the_keywords_are_the_options():
    assert set(inspect.signature(quac_cli.correct).parameters) == {
        "source",
        "target",
        "progress",
        *OPTIONS,
        "water_vapor",
    }
    assert all(getattr(quac_cli, name) for name in quac_cli.__all__)


@pytest.mark.parametrize("method", choices.METHODS)
def test_an_array_is_corrected_as_its_file_is(tmp_path, method):
    source = cube(tmp_path / "in.hdr", PIXELS, dtype="<i2")
    of_file = quac_cli.correct(str(source), tmp_path / "out.hdr", method=method, dtype="float32")
    of_array = fit(PIXELS, LANDSAT, method=method)
    assert same(of_array, of_file) and same(of_array, quac_cli.fit_files(iter([source]), method=method))
    assert (of_array.verdict, of_array.sensor, of_array.method) == (of_file.verdict, of_file.sensor, method)
    assert np.array_equal(of_array.apply(PIXELS), read(tmp_path / "out.hdr"))


@pytest.mark.parametrize(
    "change",
    [
        lambda pixels: pixels.astype(">i2"),
        lambda pixels: pixels.astype(">f8"),
        lambda pixels: pixels.astype(np.longdouble),
        np.asfortranarray,
        lambda pixels: pixels.repeat(2, axis=1)[:, ::2],
        lambda pixels: pixels[::-1, :, ::-1].copy()[::-1, :, ::-1],
        lambda pixels: np.broadcast_to(pixels, pixels.shape),
        lambda pixels: pixels.tolist(),
        lambda pixels: np.ma.masked_array(pixels, np.zeros(pixels.shape, bool)),
    ],
)
def test_the_kind_of_array_changes_nothing(found, change):
    assert same(fit(change(PIXELS), (LANDSAT / 1000).tolist()), found)
    result = found.apply(change(PIXELS))
    assert result.dtype == np.float32 and np.array_equal(result, found.apply(PIXELS))


def test_any_leading_shape_is_applied_alike(found, monkeypatch):
    whole = found.apply(PIXELS)
    assert np.allclose(whole, found.gain * (PIXELS - found.offset), atol=1e-6)
    monkeypatch.setattr(arrays, "BLOCK_VALUES", 300)
    for part in (np.s_[:], 7, np.s_[7, 9], np.s_[:0], np.s_[3, :0], np.s_[None, :4, None], PIXELS[..., 3] > 3000):
        assert np.array_equal(found.apply(PIXELS[part]), whole[part])


@pytest.mark.parametrize("dtype", ["u1", "i2", "f4"])
def test_masked_values_stay_out_and_stay_masked(dtype):
    clean, hidden = (PIXELS // 60).astype(dtype), np.zeros(PIXELS.shape, bool)
    hidden[:30], hidden[..., 4] = True, True
    dirty = np.where(hidden, np.random.default_rng(0).integers(1, 255, hidden.shape), clean).astype(dtype)
    first, second = (fit(np.ma.masked_array(values, hidden), LANDSAT) for values in (clean, dirty))
    assert same(first, second) and first.good.tolist() == [True] * 4 + [False, True]
    assert not same(first, fit(dirty, LANDSAT))
    hidden[50, 50, 1] = True
    for pixels in (np.ma.masked_array(dirty, hidden), list(np.ma.masked_array(dirty, hidden))):
        result = first.apply(pixels)
        assert result.mask[:30].all() and result.mask[30:].sum() == 1 and not result[30:, :, 4].any()


def test_a_masked_picture_is_still_a_picture():
    colours = (PIXELS[..., :3] // 60).astype(np.uint8)
    inside = np.ones(colours.shape[:2], bool)
    inside[:2] = False
    masked = np.ma.masked_array(colours, ~inside[..., None].repeat(3, axis=2))
    assert same(fit(masked, LANDSAT[:3]), fit(colours, LANDSAT[:3], mask=inside))


def test_fill_comes_out_as_nan_and_the_input_is_untouched(found):
    line = PIXELS[0].astype(np.float32)
    line[1], line[2, 3], line[3] = -1, np.nan, np.inf
    before, result = line.copy(), found.apply(line, src_nodata=-1)
    assert np.array_equal(np.isnan(result), ~np.isfinite(line) | (line == -1))
    assert np.array_equal(line, before, equal_nan=True)
    assert found.apply(line, src_nodata=-1, out=line) is line and np.array_equal(line, result, equal_nan=True)


@pytest.mark.parametrize("method", choices.METHODS)
def test_a_memory_map_is_never_loaded_whole(tmp_path, method):
    def peak(repeats):
        shape = (96 * repeats, 1200, 6)
        pixels = np.memmap(tmp_path / f"in{repeats}", ">f4", "w+", shape=shape)
        out = np.memmap(tmp_path / f"out{repeats}", np.float32, "w+", shape=shape)
        pixels.reshape(repeats, 96, 1200, 6)[:] = np.tile(PIXELS, (1, 10, 1))
        tracemalloc.start()
        result = fit(pixels, LANDSAT, method=method, threads=1)
        result.apply(pixels, out=out)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert np.array_equal(out[-1], result.apply(pixels[-1]))
        return most, pixels.nbytes

    (small, small_size), (large, large_size) = peak(8), peak(32)
    assert large - small < (large_size - small_size) / 4


def test_a_mask_may_be_an_array_or_a_file(tmp_path, found):
    mask = np.zeros(PIXELS.shape[:2], bool)
    mask[:, :70] = True
    path = cube(tmp_path / "mask.hdr", mask[..., None].astype(float), None, dtype="u1")
    expected = fit(PIXELS, LANDSAT, mask=path)
    assert all(same(fit(PIXELS, LANDSAT, mask=one), expected) for one in (mask, mask * 2.5, mask.tolist()))
    assert not same(expected, found)
    with pytest.raises(InputError, match="takes a path for mask"):
        quac_cli.fit_files(cube(tmp_path / "in.hdr"), mask=mask)


def test_a_sensor_supplies_the_wavelengths():
    result = fit(PIXELS, sensor="landsat7")
    assert np.allclose(result.wavelengths_nm, LANDSAT, atol=20) and result.fwhm_nm.shape == (6,)


@pytest.mark.parametrize(
    ("pixels", "keywords", "words"),
    [
        (PIXELS[0], {}, r"pixels\[None\]"),
        (PIXELS[:0], {}, "shape"),
        (PIXELS.transpose(2, 0, 1), {}, r"moveaxis\(pixels, 0, -1\)"),
        (PIXELS.astype(complex), {}, "real numbers"),
        ([[[1, 2], [3]]], {}, "different lengths"),
        (PIXELS, {"wavelengths": None}, "no wavelengths"),
        (PIXELS, {"wavelengths": LANDSAT[:5]}, "6 bands"),
        (PIXELS, {"wavelengths": "483,560"}, "real numbers"),
        (PIXELS, {"wavelengths": range(6)}, "band numbers"),
        (PIXELS, {"fwhm": LANDSAT * np.nan}, "fwhm"),
        (PIXELS, {"mask": np.ones((3, 3))}, r"\(96, 120\)"),
        (PIXELS, {"method": "best"}, "refined, published"),
    ],
)
def test_what_cannot_be_fitted_is_refused(pixels, keywords, words):
    with pytest.raises(InputError, match=words):
        fit(pixels, **{"wavelengths": LANDSAT} | keywords)


def test_what_cannot_be_applied_is_refused(found):
    for pixels in (PIXELS[..., :5], PIXELS.transpose(2, 0, 1), 3):
        with pytest.raises(InputError, match="last axis"):
            found.apply(pixels)
    for out in (np.empty(PIXELS.shape), np.empty(6, np.float32), []):
        with pytest.raises(InputError, match="out must be"):
            found.apply(PIXELS, out=out)


def test_a_keyword_without_effect_is_refused(found):
    for function, arguments, keyword in (
        (fit, (PIXELS, LANDSAT), "dtype"),
        (fit, (PIXELS, LANDSAT), "resolution"),
        (quac_cli.fit_files, ("in.hdr",), "creation_options"),
        (quac_cli.apply_file, ("in.hdr", found, "out.hdr"), "method"),
        (quac_cli.correct, ("in.hdr", "out.hdr"), "senser"),
    ):
        with pytest.raises(TypeError, match=rf"{function.__name__}\(\) has no keyword '{keyword}'"):
            function(*arguments, **{keyword: None})


@pytest.mark.parametrize("dtype", [np.float32, np.dtype("float32")])
def test_numpy_types_name_the_output_type(tmp_path, found, dtype):
    source = cube(tmp_path / "in.hdr", PIXELS, dtype="<i2")
    applied = quac_cli.apply_file(source, found, tmp_path / "out.hdr", dtype=dtype)
    assert "data type = 4" in applied.outputs["output"].with_suffix(".hdr").read_text()
    with pytest.raises(InputError, match=r"dtype must be one of .* not 'float64'"):
        quac_cli.apply_file(source, found, tmp_path / "other.hdr", dtype=np.float64)


def test_strict_raises_and_progress_is_told():
    with pytest.raises(PoorVerdictError):
        fit(PIXELS[:4, :4], LANDSAT, strict=True)
    shares = []
    fit(PIXELS, LANDSAT, progress=lambda stage, share: shares.append(share))
    assert shares[-1] == 1


def test_a_correction_survives_saving_and_pickling(tmp_path, found):
    found.save(tmp_path / "t.csv")
    found.gain[:] = 0
    for copy in (Correction.load(str(tmp_path / "t.csv")), pickle.loads(pickle.dumps(found))):
        assert np.array_equal(copy.apply(PIXELS), found.apply(PIXELS)) and copy.gain.all()
    assert (copy.verdict, copy.notes, copy.note_codes) == (found.verdict, found.notes, found.note_codes)
    for name, overwrite in (("t.csv", False), ("image.hdr", True)):
        with pytest.raises(OutputError):
            found.save(tmp_path / name, overwrite=overwrite)


def test_a_correction_with_a_report_can_be_pickled_too(tmp_path):
    sources = [cube(tmp_path / f"{seed}.hdr", light(seed=seed)) for seed in range(2)]
    result = quac_cli.fit_files(sources, report=tmp_path / "r.html")
    assert same(pickle.loads(pickle.dumps(result)), result) and (tmp_path / "r.html").stat().st_size


def test_apply_file_takes_a_correction_as_it_takes_its_table(tmp_path, found):
    source = cube(tmp_path / "in.hdr", PIXELS, dtype="<i2")
    found.save(tmp_path / "t.csv")
    done("apply", source, tmp_path / "t.csv", tmp_path / "a.tif", "--co", "ZLEVEL=3")
    quac_cli.apply_file(source, found, tmp_path / "b.tif", creation_options={"ZLEVEL": 3}, wavelengths=LANDSAT)
    assert (tmp_path / "a.tif").read_bytes() == (tmp_path / "b.tif").read_bytes()
