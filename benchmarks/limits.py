"""Peak memory at the stated limits: thousands of bands, a thousand files, and large tiles.

python benchmarks/limits.py [bands] [files] [tiles]
"""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import Affine

from quac_cli.formats.cube.limits import MAX_BANDS
from quac_cli.formats.images import open_image
from quac_cli.model.arrays import Array, Floats
from quac_cli.model.window import Window

HERE = Path(__file__).parent
Runs = Iterator[tuple[str, list[str]]]


def pines(nm: Floats, side: int) -> Array:
    """The example scene as (bands, rows, columns), at the bands nearest to these and repeated to this size."""
    with open_image(HERE.parent / "examples" / "indian_pines.hdr") as cube:
        assert cube.meta.wavelengths is not None
        nearest = np.abs(cube.meta.wavelengths - nm[:, None]).argmin(axis=1)
        pixels = cube.read(Window(0, cube.meta.lines, 0, cube.meta.samples)).values.transpose(2, 0, 1)
    return np.asarray(pixels[np.ix_(nearest, *(np.arange(side) % size for size in pixels.shape[1:]))])


def write(path: Path, nm: Floats, side: int, driver: str = "GTiff", **options: object) -> list[str]:
    """Returns the flag that gives the wavelengths."""
    pixels, listed = pines(nm, side), path.with_suffix(".txt")
    options |= {"dtype": pixels.dtype, "transform": Affine.scale(30, -30)}
    with rasterio.open(path, "w", driver, side, side, len(nm), **options) as raster:
        raster.write(pixels)
    np.savetxt(listed, nm, "%.3f")
    return ["--wavelengths", str(listed)]


def bands(folder: Path) -> Runs:
    flags = write(folder / "in.img", np.linspace(400, 2480, MAX_BANDS), 100, "ENVI")
    for method in ("refined", "published"):
        line = ["correct", "in.img", "out.hdr", "--method", method, "--report", "out.html", *flags]
        yield f"{MAX_BANDS:,} bands, {method}, with a report", line


def files(folder: Path) -> Runs:
    flags = write(folder / "in.tif", np.linspace(400, 2480, 100), 100)
    names = [f"{number}.tif" for number in range(1000)]
    for name in names:
        (folder / name).hardlink_to(folder / "in.tif")
    for method in ("refined", "published"):
        yield f"fit of 1,000 files of 100 bands, {method}", ["fit", *names, "out.csv", "--method", method, *flags]


def tiles(folder: Path) -> Runs:
    tiling = {"tiled": True, "blockxsize": 512, "blockysize": 512, "compress": "deflate", "zlevel": 1}
    for interleave in ("pixel", "band"):
        flags = write(folder / "in.tif", np.linspace(400, 2480, 200), 1024, interleave=interleave, **tiling)
        yield f"200 bands in 512-pixel tiles, by {interleave}", ["correct", "in.tif", "out.tif", *flags]


def main() -> None:
    kinds = {kind.__name__: kind for kind in (bands, files, tiles)}
    for name in sys.argv[1:] or kinds:
        with tempfile.TemporaryDirectory() as folder:
            for title, line in kinds[name](Path(folder)):
                quac = [sys.executable, "-m", "quac_cli", *line, "--overwrite", "-q"]
                timed = [sys.executable, str(HERE.absolute() / "stopwatch.py"), *quac]
                seconds, peak = json.loads(subprocess.check_output(timed, cwd=folder))
                print(f"{title}: {peak or 0:.0f} MiB, {seconds:.0f} s", flush=True)


if __name__ == "__main__":
    main()
