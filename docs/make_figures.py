"""Redraw the manual's pictures from the examples: python docs/make_figures.py"""

from pathlib import Path

import numpy as np
import rasterio
from matplotlib.figure import Figure

import quac_cli

DOCS = Path(__file__).parent
EXAMPLES = DOCS.parent / "examples"
WHITE = 0.3  # the reflectance that is drawn as white


def olinda() -> np.ndarray:
    with rasterio.open(EXAMPLES / "olinda.tif") as raster:
        return raster.read().transpose(1, 2, 0)


def show(axes, reflectance: np.ndarray, title: str) -> None:
    axes.imshow(np.clip(reflectance[..., 2::-1] / WHITE, 0, 1) ** 0.8)
    axes.set_title(title)
    axes.set_axis_off()


def before_and_after() -> Figure:
    """The first picture has the correction's gain and no offset, so that one stretch serves both."""
    stored = olinda()
    correction = quac_cli.fit(stored, sensor="landsat7")
    figure = Figure((7.2, 3.9), layout="constrained")
    before, after = figure.subplots(1, 2)
    show(before, stored * correction.gain, "Before")
    show(after, correction.apply(stored), "After")
    return figure


def haze() -> Figure:
    """Olinda under a made-up plume that veils the ground and dims it."""
    clear = olinda()
    rows, columns = np.mgrid[: clear.shape[0], : clear.shape[1]] / len(clear)
    plume = np.exp(-(((rows - 0.35 - 0.3 * columns) / 0.2) ** 2) - ((columns - 0.3) / 0.5) ** 2)
    kept = np.exp(-0.6 * plume[..., None] * (np.array([483, 560, 662, 835, 1648, 2206]) / 483) ** -1.2)
    stored = clear * kept + np.array([200, 180, 190, 120, 150, 130]) * (1 - kept)
    figure = Figure((10, 3.6), layout="constrained")
    for axes, mode in zip(figure.subplots(1, 3), ("clear", "uniform", "variable"), strict=True):
        pixels = clear if mode == "clear" else stored
        correction = quac_cli.fit(pixels, sensor="landsat7", haze="variable" if mode == "variable" else "uniform")
        show(axes, correction.apply(pixels), "Without the plume" if mode == "clear" else f"--haze {mode}")
    return figure


if __name__ == "__main__":
    for name, draw in (("before_after", before_and_after), ("haze", haze)):
        draw().savefig(DOCS / "images" / f"{name}.jpg", dpi=100, pil_kwargs={"quality": 88})
