"""A table with maps of haze, water vapour and shadows at once."""

import json
from functools import cache

import numpy as np
import pytest
import rasterio
from scenes import correct, read, run, write_envi
from skies import at_sensor
from weather import SPECTROMETER, WATT_FLAGS, cloudy

from quac_cli import Correction, InputError
from quac_cli.pipeline import blocks

NM = SPECTROMETER[::2]
ALL = ("--haze", "variable", "--water-vapour", "variable", "--shadows", "correct", *WATT_FLAGS)


@cache
def weathered():
    scene = cloudy(tuple(NM))
    lit = scene.ground * (1 - scene.shade[..., None] * (0.85 - 0.3 * (NM / 480) ** -2))
    haze, water = np.linspace(0.1, 0.7, 200)[:, None], np.linspace(2, 5, 200)
    return scene, at_sensor(lit + scene.cloud[..., None] * (0.55 - lit), NM, haze=haze, water=water)


@pytest.fixture
def source(tmp_path):
    return write_envi(tmp_path / "in.hdr", weathered()[1], NM)


@pytest.fixture
def table(source):
    assert run("fit", source, source.with_name("t.csv"), *ALL).exit_code == 0
    return source.with_name("t.csv")


def applied(source, table, name="applied.hdr", flags=WATT_FLAGS):
    done = run("apply", source, table, source.with_name(name), "--dtype", "float32", "--json", *flags)
    assert done.exit_code == 0, done.stderr
    return read(source.with_name(name)), json.loads(done.stdout)


def test_together_they_beat_each_alone(source):
    scene = weathered()[0]
    alone = [correct(source, *ALL[at : at + 2], *WATT_FLAGS).error(scene.ground, scene.cloud == 0) for at in (0, 2, 4)]
    assert correct(source, *ALL).error(scene.ground, scene.cloud == 0) < 0.85 * min(alone)


@pytest.mark.parametrize("method", ["refined", "published"])
def test_apply_and_the_api_give_the_pixels_of_correct(source, method):
    flags = (*ALL, "--method", method, "--haze-tile", 25)
    direct = correct(source, *flags).pixels
    run("fit", source, source.with_name("t.csv"), *flags)
    pixels, told = applied(source, source.with_name("t.csv"), "applied.tif")
    assert np.array_equal(pixels, direct) and {"haze_map", "water_vapour_map", "shadow_map"} <= set(told)
    loaded, stored = Correction.load(source.with_name("t.csv")), weathered()[1]
    assert np.array_equal(loaded.apply(stored), direct)
    assert np.array_equal(loaded.apply(stored[117:119], row=117), direct[117:119])
    with pytest.raises(InputError, match="shadow map of 200 rows"):
        loaded.apply(stored[:5])


def test_the_manuals_formulas_give_the_pixels(source, table):
    terms = np.genfromtxt(table, delimiter=",", names=True)
    loaded, rows = Correction.load(table), np.arange(200)
    h = loaded._table.effects.maps["haze"].on_grid(rows, rows)
    water, shadows = read(table.with_name("t_water_vapour.tif")), read(table.with_name("t_shadows.tif"))
    s = weathered()[1] - terms["offset"]
    s = (s - terms["haze_offset"] * h) / (1 - terms["haze_dimming"] * h)
    t = terms["water_vapour_depth"] * ((water / terms["water_vapour_column"]) ** 0.6 - 1)
    s = terms["water_vapour_offset"] + (s - terms["water_vapour_offset"]) * (1 + t / 2 + t**2 / 8) ** 2
    own = 1 - (s - terms["shadow_offset"]) @ terms["shadow_weight"] / np.maximum(shadows[..., 0], 1e-9)
    d = np.clip(own / terms["shadow_contrast"][0], shadows[..., 1], shadows[..., 2])[..., None]
    s = (s - terms["shadow_offset"] * terms["shadow_dimming"] * d) / (1 - terms["shadow_dimming"] * d)
    np.testing.assert_allclose(loaded.apply(weathered()[1]), terms["gain"] * s, atol=1e-4)


def test_blocks_threads_and_interleaves_change_nothing(tmp_path, monkeypatch):
    results = []
    for threads, interleave in enumerate(("bil", "bsq", "bip"), 1):
        monkeypatch.setattr(blocks, "BLOCK_VALUES", 50_000 * threads)
        source = write_envi(tmp_path / f"{interleave}.hdr", weathered()[1], NM, interleave=interleave)
        results.append(correct(source, *ALL, "--threads", threads).pixels)
    assert np.array_equal(results[0], results[1]) and np.array_equal(results[0], results[2])


def test_the_maps_terms_are_converted_with_the_table(source, table):
    other = write_envi(source.with_name("other.hdr"), weathered()[1] * 40 + 100, NM)
    converted, _ = applied(other, table, "b.hdr", (*WATT_FLAGS, "--src-scale", 0.025, "--src-offset", -2.5))
    np.testing.assert_allclose(converted, applied(source, table)[0], atol=2e-4)


@pytest.mark.parametrize(
    ("name", "title"), [("t_water_vapour.tif", "water vapour map"), ("t_shadows.tif", "shadow map")]
)
def test_an_edited_or_missing_map_is_refused(table, name, title):
    with rasterio.open(table.with_name(name), "r+") as edited:
        edited.write(edited.read() + 1)
    with pytest.raises(InputError, match=f"is not the {title} that was made"):
        Correction.load(table)
    table.with_name(name).unlink()
    with pytest.raises(InputError, match=f"needs its {title}"):
        Correction.load(table)


def test_the_maps_of_a_replaced_table_go(source, table):
    run("fit", source, table, "--overwrite", "--shadows", "correct", *WATT_FLAGS)
    assert sorted(path.name for path in table.parent.glob("t*")) == ["t.csv", "t_shadows.tif"]


@pytest.mark.parametrize("flag", [ALL[2:4], ALL[4:6], ("--quality", "q.tif")], ids=lambda flag: flag[0])
def test_a_scene_set_is_refused(source, flag, monkeypatch):
    monkeypatch.chdir(source.parent)
    done = run("fit", source, source, "t.csv", *flag)
    assert done.exit_code == 1 and f"{flag[0]} " in done.stderr and "one grid" in done.stderr


def test_a_gap_in_a_band_that_tells_the_shade_brightens_no_sunlit_pixel(table):
    loaded, (scene, stored) = Correction.load(table), weathered()
    gapped = stored.copy()
    gapped[..., np.flatnonzero([*loaded._table.effects][-1].weight)[-1]] = -9999
    whole, result = loaded.apply(stored)[..., 5], loaded.apply(gapped, src_nodata=-9999)[..., 5]
    assert (result <= whole + 1e-6)[whole > 0.05].all() and np.median((result / whole)[scene.shaded]) > 0.7


def test_such_a_band_cannot_be_dropped_nor_its_weight_rounded_away(source, table):
    weight = [*Correction.load(table)._table.effects][-1].weight
    marked = write_envi(source.with_name("bad.hdr"), weathered()[1], NM, bbl=[int(one == 0) for one in weight])
    assert "how deep each shadow is" in run("apply", marked, table, source.with_name("o.hdr"), *WATT_FLAGS).stderr
    heads, *rows = (line.split(",") for line in table.read_text().splitlines())
    for name, words in (("good", "must stay good"), ("shadow_weight", "too few digits")):
        edited = [list(row) for row in rows]
        edited[np.flatnonzero(weight)[-1]][heads.index(name)] = "0"
        table.write_text("\n".join(map(",".join, [heads, *edited])))
        with pytest.raises(InputError, match=words):
            Correction.load(table)
