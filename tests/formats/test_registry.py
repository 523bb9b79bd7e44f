"""One entry makes a format, and a plain ENVI image loads none of the others."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scenes import LANDSAT, landscape, radiance, write_envi

from quac_cli.formats import registry
from quac_cli.formats.arrays import ArrayCube
from quac_cli.formats.cube import CubeView
from quac_cli.model.bands import Bands
from quac_cli.model.georef import Georef

# A batch's workers run its first part too.
WITH_A_NEW_FORMAT = """
import sys
from quac_cli.formats import registry
from test_registry import NUMPY
registry.FORMATS = (NUMPY, *registry.FORMATS)
if __name__ == "__main__":
    from quac_cli.commands.main import quac
    for command in sys.argv[1:]:
        assert not quac([*command.split(), "--json"], standalone_mode=False), command
"""


def open_numpy(request):
    cube = ArrayCube(np.load(request.path), Bands(np.array(LANDSAT, float)))
    place = Georef((30, 0, 400000, 0, -30, 5800000))
    return CubeView(cube, replace(cube.meta, path=request.path, files=(request.path,), format="NumPy", georef=place))


NUMPY = registry.Format("NumPy", open_numpy, (".cube",), (b"\x93NUMPY",))


def save(path, values):
    path.parent.mkdir(exist_ok=True)
    with path.open("wb") as file:
        np.save(file, values.astype("f4"))


def test_a_new_entry_serves_every_command(tmp_path, monkeypatch):
    save(tmp_path / "scenes" / "field.cube", radiance(landscape(LANDSAT), LANDSAT))
    save(tmp_path / "truth.cube", landscape(LANDSAT))
    commands = (
        "info scenes/field.cube",
        "correct scenes/field.cube out.hdr",
        "fit scenes/field.cube tied.csv --reference truth.cube",
        "compare out.hdr truth.cube",
        "batch scenes --out-dir done --jobs 1",
    )
    (tmp_path / "program.py").write_text(WITH_A_NEW_FORMAT)
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(Path(__file__).parent), *sys.path]))
    done = subprocess.run([sys.executable, "program.py", *commands], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert json.JSONDecoder().raw_decode(done.stdout.decode())[0]["format"] == "NumPy"
    assert (tmp_path / "done" / "field.tif").is_file()


def test_the_suffixes_of_images_follow_the_entries(monkeypatch):
    assert {".hdr", ".tif", ".nc", ".vrt", ".zip", ".dat"} <= set(registry.image_suffixes())
    assert not {".json", ".cube"} & set(registry.image_suffixes())
    monkeypatch.setattr(registry, "FORMATS", (NUMPY, *registry.FORMATS))
    assert ".cube" in registry.image_suffixes()


@pytest.mark.parametrize("place", ["", "map info = {UTM, 1, 1, 400000, 5800000, 30, 30, 33, North, WGS-84}\n"])
def test_a_plain_envi_run_loads_no_other_format(tmp_path, place):
    source = write_envi(tmp_path / "in.hdr", radiance(landscape(LANDSAT), LANDSAT), LANDSAT)
    source.write_text(f"{source.read_text()}\n{place}")
    (tmp_path / "notes.txt").write_text("no vendor's")
    code = "import sys; from quac_cli.commands.main import quac; quac(standalone_mode=False); print(*sys.modules)"
    command = [sys.executable, "-c", code, "correct", source, tmp_path / "out.hdr"]
    done = subprocess.run(command, capture_output=True, text=True)
    others = (
        "deliveries.",
        "containers",
        "geotiff",
        "stac",
        "vrt",
        "band_folder",
        "cube.band_files",
        "cube.stack",
        "arrays",
    )
    unwanted = ("affine", "rasterio", "h5py", *(f"quac_cli.formats.{name}" for name in others))
    assert done.returncode == 0 and [name for name in done.stdout.split() if name.startswith(unwanted)] == []
