"""One table of options serves the command line, the API and a batch."""

import subprocess
import sys

import numpy as np
import pytest
from scenes import HYPER, landscape, radiance, run, write_envi

import quac_cli
from quac_cli.batch.digests import settings_digest
from quac_cli.options import Options


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"sun_elevation": "45"}, "sun elevation must be in degrees"),
        ({"view_zenith": [1, 2]}, "view zenith must be in degrees"),
        ({"haze": "variable", "haze_tile": 8.5}, "haze_tile must be a whole number"),
        ({"haze": None}, "haze must be one of uniform, variable"),
        ({"haze_tile": 8}, "--haze-tile has no effect without --haze variable"),
        ({"strict": "no"}, "strict must be True or False"),
        ({"overwrite": np.ones(2)}, "overwrite must be True or False"),
        ({"threads": "2"}, "threads must be a whole number"),
        ({"src_nodata": "0"}, "src_nodata must be a number"),
        ({"src_scale": ["a"]}, "src_scale must hold real numbers"),
        ({"variable": 3}, "variable must be text"),
        ({"creation_options": "COMPRESS=ZSTD"}, "creation_options must be a dictionary"),
        ({"bounds": (1, 2, 3)}, "west, south, east and north"),
        ({"method": "published", "targets": "t.csv"}, "cannot take --targets"),
    ],
)
def test_a_value_of_the_wrong_kind_is_refused_before_any_file_is_opened(keywords, words):
    with pytest.raises(quac_cli.InputError, match=words):
        quac_cli.correct("absent.hdr", "out.hdr", **keywords)


def test_numpy_scalars_and_none_are_taken():
    options = Options(sun_elevation=np.array(45.0), threads=np.int64(2), strict=np.True_, cog=None, resolution=10.0)
    assert (options.sun_elevation, options.threads, options.strict, options.cog) == (45, 2, True, False)
    assert not Options(variable="", creation_options=False, overwrite=0).given
    assert options.resolution == 10 and Options(src_nodata=2**63 - 1).src_nodata == 2**63 - 1


def test_a_released_batch_still_knows_its_outputs():
    """The digest is as a release wrote it: another would make every output look out of date."""
    options = Options(
        sensor="landsat7",
        src_scale=(0.5, 2.0),
        sun_elevation=40.0,
        haze="variable",
        haze_tile=20,
        water_vapour="variable",
        cog=True,
        bounds=(1.0, 2.0, 3.0, 4.0),
        creation_options={"ZLEVEL": "3"},
        resolution=10,
        threads=2,
        strict=True,
    )
    assert settings_digest(options, None) == "31b71e3d1f38f9f6"


@pytest.mark.parametrize("flags", [("--shadows", "keep"), ("--reports",), ("--mask", "m.tif")])
def test_a_batch_with_a_table_refuses_what_is_for_an_estimate(tmp_path, flags):
    done = run("batch", "in.hdr", "--out-dir", tmp_path, "--gain-offset", "t.csv", *flags)
    assert done.exit_code == 2 and f"{flags[0]} is for an estimate" in done.stderr


def loaded_by(*arguments):
    program = "import sys\nfrom quac_cli.commands.main import main\ntry: main()\nfinally: print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", program, *map(str, arguments)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.split())


def test_help_and_a_plain_run_load_no_slow_package_that_they_do_not_need(tmp_path):
    assert "numpy" not in loaded_by("--help")
    source = write_envi(tmp_path / "in.hdr", radiance(landscape(HYPER), HYPER), HYPER)
    loaded = loaded_by("correct", source, tmp_path / "out.hdr")
    assert "numpy" in loaded
    assert not loaded & {"scipy", "rasterio", "affine", "h5py", "rich", "matplotlib", "numpy.ma"}
