"""Small archives, and batches run on them: in this process, or as a command that meets with accidents."""

import csv
import os
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import rasterio
from scenes import LANDSAT, landscape, radiance, write_envi

from quac_cli.batch.plan import Request, make_plan
from quac_cli.batch.work import run_job
from quac_cli.options import Options

# Python runs this as each process starts. A scene's name picks what befalls it once its temporaries are written.
ACCIDENTS = """
import os, pathlib, time
from quac_cli.batch import local
from quac_cli.formats.outputs.staging import Staging

local.GRACE_SECONDS = 0.3  # the scene that hangs outlasts any grace
commit, notes = Staging.commit, pathlib.Path(__file__).parent

def unlucky(self):
    name = self._finals[-1].stem
    if name == "crashes":
        os._exit(70)
    if name == "raises":
        raise ZeroDivisionError("a bug")
    if name == "hangs" and not (notes / "pid").exists():
        (notes / "new").write_text(str(os.getpid()))
        (notes / "new").rename(notes / "pid")
        time.sleep(120)
    commit(self)

Staging.commit = unlucky
"""


def pixels(seed=0):
    return radiance(landscape(LANDSAT, 48, 60, seed), LANDSAT)


def envi(path, seed=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    return write_envi(path, pixels(seed), LANDSAT)


def geotiff(path, seed=0):
    path.parent.mkdir(parents=True, exist_ok=True)
    with rasterio.open(path, "w", "GTiff", 60, 48, 6, dtype="float32") as raster:
        raster.write(pixels(seed).astype(np.float32).transpose(2, 0, 1))
        for band, nm in enumerate(LANDSAT, 1):
            raster.update_tags(band, wavelength=nm, wavelength_units="Nanometers")
    return path


def archive(folder, *names):
    for seed, name in enumerate(names):
        envi(folder / f"{name}.hdr", seed)
    return folder


def one_job(source, out, update=False, table=None, reports=False, **options):
    """A scene's outcome, without the cost of a process."""
    (job,) = make_plan(Request([source], out, Options(**options), None, table, reports, update)).jobs
    out.mkdir(exist_ok=True)
    return run_job(job)


def rows(out):
    with (out / "summary.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def statuses(out):
    return [row["status"] for row in rows(out)]


def contents(out):
    """Every file but the summary, hidden ones too."""
    files = (path for path in out.rglob("*") if path.is_file() and path.name != "summary.csv")
    return {path.relative_to(out).as_posix(): path.read_bytes() for path in files}


def outputs_of(*names):
    return {name + ending for name in names for ending in (".hdr", ".img", "_gain_offset.csv")}


def with_accidents(folder):
    (folder / "sitecustomize.py").write_text(ACCIDENTS)
    return os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.environ.get("PYTHONPATH")]))}


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


def hung_process(folder):
    wait_for((folder / "pid").exists)
    return int((folder / "pid").read_text())


@contextmanager
def started(module, *arguments, **keywords):
    keywords = {"stderr": subprocess.PIPE, "text": True} | keywords
    with subprocess.Popen([sys.executable, "-m", module, *map(str, arguments)], **keywords) as process:
        try:
            yield process
        finally:
            process.kill()
