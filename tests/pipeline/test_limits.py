"""Memory and open files stay bounded with many bands, many files and large tiles."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from reusing import cube, geotiff, light
from scenes import correct

import quac_cli
from quac_cli.acquisition.scene import open_scene
from quac_cli.engine.atmosphere import gases
from quac_cli.engine.atmosphere.polishing import polish
from quac_cli.engine.atmosphere.sunlight import Sunlight
from quac_cli.engine.numerics import statistics
from quac_cli.formats.cube import caches
from quac_cli.formats.registry import open_cube
from quac_cli.model import choices
from quac_cli.model.bands import Bands
from quac_cli.options import Options
from quac_cli.pipeline import blocks, fit, sampling, scene_set
from quac_cli.pipeline.survey import survey_scene


def test_thousands_of_bands_make_no_matrix_of_all_bands(monkeypatch):
    monkeypatch.setattr(statistics, "MOST_JOINT_BANDS", 200)
    bands = Bands(np.linspace(1300, 770, 2000), np.full(2000, 8.0))
    sunlight = Sunlight(bands)
    transmittance = sunlight.transmittance(2.2, 2.2, 3.0)
    ground = 0.3 * transmittance**0.1  # a tenth of each absorption is left
    tracemalloc.start()
    water = gases.slant_water_vapour(sunlight, bands, gases.LightPath(), 0.3 * transmittance)
    polished = ground * polish(bands, ground, np.array([transmittance] * 3), np.ones(len(bands))).factor
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(bands) ** 2 / 2
    assert water == pytest.approx(3, rel=0.05)
    assert polished.std() < ground.std() / 4


@pytest.mark.parametrize("method", choices.METHODS)
def test_many_files_are_not_open_at_once_and_give_the_same_estimate(tmp_path, monkeypatch, method):
    sources = [cube(tmp_path / f"{seed}.hdr", light(seed=seed, rows=48, columns=60)) for seed in range(12)]
    whole, opened, counts = quac_cli.fit_files(sources, method=method), set(), []

    def watched(path, options, **more):
        one = open_cube(path, options, **more)
        close = one.close
        one.close = lambda: (opened.discard(one), close())
        opened.add(one)
        counts.append(len(opened))
        return one

    monkeypatch.setattr(fit, "open_cube", watched)
    monkeypatch.setattr(scene_set, "sample_size", lambda meta: 48 * 60)
    thinned = quac_cli.fit_files(sources, method=method, threads=1)
    assert (max(counts), opened) == (caches.MOST_OPEN + 1, set())
    assert thinned.gain == pytest.approx(whole.gain, rel=0.03)


def test_the_samples_of_many_cubes_are_thinned_and_keep_their_weights(tmp_path):
    surveys = []
    for name, rows in (("small", 40), ("large", 120)):
        with open_scene(cube(tmp_path / f"{name}.hdr", light(rows=rows)), Options()) as scene:
            surveys.append(survey_scene(scene, blocks.Workers()))
    held = scene_set.thinned_surveys(surveys * 500)
    assert sum(len(one.sample) for one in held) < 6 * sampling.sample_size(scene.meta)
    assert sum(one.lattice.values.size for one in held) == surveys[0].lattice.values.size
    assert list(map(scene_set.area_with_data, held)) == list(map(scene_set.area_with_data, surveys * 500))


@pytest.mark.parametrize("written", [(64, 64), (1, 1)])
def test_large_tiles_are_read_in_pieces_one_after_another(tmp_path, written):
    with open_cube(geotiff(tmp_path / "a.tif", light())) as source:
        meta = replace(source.meta, lines=1100, samples=2000, count=200, dtype=np.dtype("i2"))
        source.tile_bytes = 512 * 512 * 200 * 2
        assert blocks.Workers(8).reading([source]).threads == 1
    pieces = blocks.windows(meta, (512, 512), written)
    tiles = [(one.top // 512, one.left // 512) for one in pieces]
    assert tiles == sorted(tiles) == [((one.bottom - 1) // 512, (one.right - 1) // 512) for one in pieces]
    assert max(np.prod(one.shape) for one in pieces) * 400 <= blocks.PIECE_BYTES
    assert sum(np.prod(one.shape) for one in pieces) == 1100 * 2000


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("out.hdr", ""),
        ("out.tif", "--co BLOCKXSIZE=32 --co BLOCKYSIZE=16"),
        ("out.tif", "--co TILED=NO --co BLOCKYSIZE=4"),
        ("out.tif", "--co TILED=NO --co BLOCKYSIZE=1"),
    ],
)
def test_pieces_of_tiles_give_the_same_pixels(tmp_path, monkeypatch, name, flags):
    source = geotiff(tmp_path / "a.tif", light(), tiled=True, blockxsize=48, blockysize=48)
    whole = correct(source, name="whole.hdr").pixels
    monkeypatch.setattr(blocks, "LARGEST_BLOCK_VALUES", 1000)
    monkeypatch.setattr(blocks, "PIECE_BYTES", 30_000)
    assert np.array_equal(correct(source, *flags.split(), name=name).pixels, whole)
