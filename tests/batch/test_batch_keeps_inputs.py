"""No output of a batch replaces a file that one of its scenes reads, however the scene comes by it."""

import json
from pathlib import Path

import pytest
from batches import envi, geotiff
from scenes import LANDSAT

from quac_cli.batch.inputs import SIDE_FILE
from quac_cli.batch.plan import Request, make_plan
from quac_cli.options import Options


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plan_of(*paths, format=None):
    return make_plan(Request(list(map(Path, paths)), Path("out"), Options(overwrite=True), format))


def refused(plan):
    return [scene.path.name for scene in plan.clashing if "would replace an input" in scene.fault]


def vrt(*names, attribute="relativeToVRT"):
    sources = "".join(f'<SourceFilename {attribute}="1">{name}</SourceFilename>' for name in names)
    Path("stack.vrt").write_text(f"<VRTDataset><VRTRasterBand>{sources}</VRTRasterBand></VRTDataset>")
    return "stack.vrt"


def item(*hrefs, name="item.json"):
    bands = [{"center_wavelength": nm / 1000} for nm in LANDSAT.tolist()]
    assets = {str(place): {"href": href, "eo:bands": bands} for place, href in enumerate(hrefs)}
    Path(name).write_text(json.dumps({"type": "Feature", "properties": {}, "assets": assets}))
    return name


@pytest.mark.parametrize(
    "listing",
    [
        lambda: vrt("out/a b.tif"),
        lambda: vrt("missing.tif", "out/a b.tif"),
        lambda: vrt("out\\a b.tif"),
        lambda: item("out/a b.tif"),
        lambda: item("out\\a b.tif"),
        lambda: item(None, "x" * 5000, "https://[", "out\\a%20b.tif"),
        lambda: item("./out/a%20b.tif"),
        lambda: item(Path("out/a b.tif").absolute().as_uri()),
    ],
)
def test_an_image_that_another_scene_lists_is_kept(listing):
    geotiff(Path("out/a b.tif"))
    assert refused(plan_of(geotiff(Path("a b.tif")), listing())) == ["a b.tif"]


@pytest.mark.parametrize("attribute", ["relativetoVRT", "RELATIVETOVRT"])
def test_a_source_is_found_from_its_vrt_however_that_is_spelt(attribute):
    geotiff(Path("out/a.tif"))
    Path("in").mkdir()
    listing = Path(vrt("../out/a.tif", attribute=attribute)).rename("in/stack.vrt")
    assert refused(plan_of(geotiff(Path("a.tif")), listing)) == ["a.tif"]


def test_so_is_the_header_of_a_listed_image():
    envi(Path("out/a.hdr"))
    Path("out/a.img").rename("out/a.dat")
    assert refused(plan_of(envi(Path("a.hdr")), vrt("out/a.dat"))) == ["a.hdr"]


def test_an_old_output_that_no_scene_reads_may_be_replaced():
    geotiff(Path("out/a.tif"))
    geotiff(Path("b.tif"))
    assert len(plan_of(geotiff(Path("a.tif")), vrt("b.tif")).jobs) == 2


def test_a_named_side_file_of_a_scene_is_no_scene():
    plan = plan_of(geotiff(Path("a.tif")), item("a.tif", name="a.stac.json"), item("b.tif"))
    assert [job.source.name for job in plan.jobs] == ["a.tif", "item.json"]
    assert plan.left_out == {Path("a.stac.json"): SIDE_FILE}
