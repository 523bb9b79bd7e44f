"""Which of a scene's band files are cloud masks, and what becomes of a mask that cannot be used."""

import numpy as np
import pytest
from container_files import write_tiff

from quac_cli.formats.registry import open_corrected, open_cube
from quac_cli.model.window import Window

NUMBERS = ("B02", "B03", "B04")
CLOUD = 9


def write(path, value=500, side=40, count=1):
    return write_tiff(path, np.full((side, side, count), value, "u2"))


def write_bands(folder, names=NUMBERS, pattern="{}"):
    return [write(folder / f"{pattern.format(name)}.tif") for name in names]


def codes(cube):
    return [message.code for message in cube.meta.messages]


@pytest.mark.parametrize("opener", [open_cube, open_corrected])
@pytest.mark.parametrize("names", [NUMBERS, ("blue", "green", "red")])
@pytest.mark.parametrize("pattern", ["{}_SCL_masked", "red_river_{}_fmask"])
def test_a_file_with_a_bands_name_is_a_band(tmp_path, opener, names, pattern):
    write_bands(tmp_path, names, pattern)
    with opener(tmp_path) as cube:
        assert cube.meta.band_names == names


def test_so_it_is_in_a_vrt(tmp_path):
    files = [*write_bands(tmp_path, pattern="{}_SCL_masked"), write(tmp_path / "SCL.tif")]
    sources = (f"<SimpleSource><SourceFilename>{file}</SourceFilename></SimpleSource>" for file in files)
    bands = "".join(f"<VRTRasterBand>{source}</VRTRasterBand>" for source in sources)
    (tmp_path / "a.vrt").write_text(f'<VRTDataset rasterXSize="40" rasterYSize="40">{bands}</VRTDataset>')
    with open_cube(tmp_path / "a.vrt") as cube:
        assert cube.meta.band_names == (*NUMBERS, "SCL")


@pytest.mark.parametrize(
    "spoil", [lambda path: write(path, count=3), lambda path: write(path, side=70), lambda path: path.write_text("no")]
)
def test_a_mask_that_cannot_be_used_gives_a_warning_unless_another_can(tmp_path, spoil):
    write_bands(tmp_path)
    spoil(tmp_path / "SCL_preview.tif")
    with open_corrected(tmp_path) as cube:
        assert "cloud-mask-not-read" in codes(cube)
    write(tmp_path / "SCL.tif", CLOUD)
    with open_corrected(tmp_path) as cube:
        assert "cloud-mask-not-read" not in codes(cube)
        assert not cube.read(Window(0, 40, 0, 40)).valid.any()
