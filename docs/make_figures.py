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


def spectra() -> Figure:
    """The woods and the soil of the tutorial."""
    correction = quac_cli.fit_files(EXAMPLES / "indian_pines.hdr")
    stored = np.moveaxis(np.fromfile(EXAMPLES / "indian_pines.img", "<u2").reshape(145, 200, 145), 1, -1)
    calibration, order = correction.calibration, np.argsort(correction.wavelengths_nm)
    figure = Figure((9, 3.2), layout="constrained")
    before, after = figure.subplots(1, 2)
    for name, place, colour in (("Woods", np.s_[125:135, 95:105], "#16875a"), ("Soil", np.s_[80:90, 40:50], "#d9730d")):
        mean = stored[place].mean(axis=(0, 1))
        radiance = mean * calibration["src_scale"] + calibration["src_offset"]
        for axes, values in ((before, radiance), (after, correction.apply(mean))):
            shown = np.where(correction.good, values, np.nan)
            axes.plot(correction.wavelengths_nm[order], shown[order], color=colour, label=name)
    before.set(title="Before", xlabel="Wavelength (nm)", ylabel="Radiance (W/m²/sr/µm)", ylim=0)
    after.set(title="After", xlabel="Wavelength (nm)", ylabel="Surface reflectance", ylim=0)
    before.legend(frameon=False)
    return figure


def haze() -> Figure:
    """Olinda under a made-up plume that adds path radiance and dims the ground."""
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
    spectra().savefig(DOCS / "images" / "spectra.png", dpi=100)
    haze().savefig(DOCS / "images" / "haze.jpg", dpi=100, pil_kwargs={"quality": 88})
