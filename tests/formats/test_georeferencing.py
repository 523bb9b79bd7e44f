import numpy as np
import pytest
import rasterio
from image_files import UTM, codes, convert, envi, meta_of, tiff
from rasterio import Affine
from rasterio.control import GroundControlPoint
from rasterio.crs import CRS
from rasterio.rpc import RPC

from quac_cli.formats.geo.grids import same_grid
from quac_cli.model.georef import Georef

ORIGIN = Affine.translation(400000.125, 5800000.5)
ZONE_33 = rasterio.CRS.from_epsg(32633).to_wkt()
GRIDS = {
    "north up": ORIGIN @ Affine.scale(30, -20),
    "south up": ORIGIN @ Affine.scale(30, 30),
    "upside down": ORIGIN @ Affine.scale(-30, 30),
    "rotated": ORIGIN @ Affine.rotation(27) @ Affine.scale(3, -3),
    "quarter turn": ORIGIN @ Affine.rotation(-90) @ Affine.scale(3, -3),
    "rotated and flipped": ORIGIN @ Affine.rotation(140) @ Affine.scale(3, 3),
}
POINTS = [(0, 0, 13.0, 52.5), (0, 7, 13.1, 52.5), (4.5, 0.5, 13.0, 52.4)]


def there_and_back(source):
    """The warnings, and the data files of an ENVI copy and of a GeoTIFF made from that."""
    warnings = convert(source, source.with_name("mid.hdr")) + convert(
        source.with_name("mid.hdr"), source.with_name("out.tif")
    )
    return warnings, [source.with_name("mid.img"), source.with_name("out.tif")]


@pytest.mark.parametrize("grid", GRIDS)
def test_grids_survive(tmp_path, grid):
    warnings, copies = there_and_back(tiff(tmp_path, crs="EPSG:32733", transform=GRIDS[grid]))
    assert warnings == ()
    for copy in copies:
        with rasterio.open(copy) as dataset:
            assert dataset.transform.almost_equals(GRIDS[grid], 1e-8)
            assert dataset.crs.to_epsg() == 32733


@pytest.mark.parametrize("code", [4326, 3857, 27700, 5070, 3031, 2263, 3035, 31985, 2056, None])
def test_coordinate_systems_survive(tmp_path, code):
    crs, grid = code and CRS.from_epsg(code), Affine(0.001, 0, 10, 0, -0.001, 50)
    warnings, (_, out) = there_and_back(tiff(tmp_path, crs=crs, transform=grid))
    with rasterio.open(out) as dataset:
        assert (dataset.crs, dataset.transform, warnings) == (crs, grid, ())


def test_a_sheared_grid_is_kept_in_geotiff_and_warned_of_in_envi(tmp_path):
    grid = Affine(30, 9, 400000, 0, -30, 5800000)
    source = tiff(tmp_path, **UTM | {"transform": grid})
    assert convert(source, tmp_path / "out.tif") == ()
    assert meta_of(tmp_path / "out.tif").georef.transform == grid[:6]
    assert convert(source, tmp_path / "mid.hdr")[0].code == "sheared-grid-reduced"
    georef = meta_of(tmp_path / "mid.hdr").georef
    assert (georef.transform, len(georef.gcps)) == (None, 4)


def test_control_points_survive(tmp_path):
    warnings, copies = there_and_back(tiff(tmp_path, gcps=[GroundControlPoint(*p) for p in POINTS], crs="EPSG:4326"))
    assert warnings == ()
    for copy in copies:
        with rasterio.open(copy) as dataset:
            points, crs = dataset.gcps
            assert [(point.row, point.col, point.x, point.y) for point in points] == POINTS
    assert crs.to_epsg() == 4326


def test_projected_control_points(tmp_path):
    source = tiff(tmp_path, gcps=[GroundControlPoint(0, 0, 500000, 0, 12)], crs="EPSG:32633")
    assert convert(source, tmp_path / "out.tif") == ()
    assert meta_of(tmp_path / "out.tif").georef == meta_of(source).georef
    assert codes(convert(source, tmp_path / "mid.hdr")) == ["control-points-converted"]
    assert meta_of(tmp_path / "mid.hdr").georef.gcps[0] == pytest.approx((0, 0, 15, 0, 0))


def test_rpcs_survive(tmp_path):
    random = np.random.default_rng(0)
    terms = {f"{a}_{b}_coeff": random.random(20).round(9).tolist() for a in ("line", "samp") for b in ("num", "den")}
    axes = ("height", "lat", "line", "long", "samp")
    terms |= {f"{axis}_{kind}": round(random.random(), 9) for axis in axes for kind in ("off", "scale")}
    warnings, copies = there_and_back(tiff(tmp_path, rpcs=RPC(**terms)))
    assert warnings == ()
    for copy in copies:
        with rasterio.open(copy) as dataset:
            assert {key: getattr(dataset.rpcs, key) for key in terms} == terms


def test_the_rpcs_of_a_subset_are_shifted(tmp_path):
    source = envi(tmp_path, f"rpc info = {{1000, 2000, {'1, ' * 88} 100, 300, 0}}")
    with rasterio.open(tmp_path / "in.img") as dataset:
        chip = dataset.tags()
    shift = [float(chip[f"ICHIP_FI_{axis}_11"]) - float(chip[f"ICHIP_OP_{axis}_11"]) for axis in ("ROW", "COL")]
    assert meta_of(source).georef.rpcs[:2] == (1000 - shift[0], 2000 - shift[1]) == (900, 1700)


@pytest.mark.parametrize(
    "info",
    [
        "UTM, 1.5, 2.5, 400000, 5800000, 30, 20, 33, North, WGS-84, units=Meters",
        "UTM, 1, 1, 400000, 5800000, 3, 3, 13, South, WGS-84, rotation=-43.0",
        "UTM, 1, 1, 400000, 5800000, 3, 3, 13, North, North America 1983, rotation=180",
        "Geographic Lat/Lon, 1, 1, 13.2, 52.5, 0.0001, 0.0001, WGS-84",
    ],
)
def test_map_info_means_what_it_does_to_gdal(tmp_path, info):
    source = envi(tmp_path, f"map info = {{{info}}}\nx start = 7")
    convert(source, tmp_path / "copy.hdr")
    assert f"map info = {{{info}}}\nx start = 7" in (tmp_path / "copy.hdr").read_text()
    assert convert(source, tmp_path / "out.tif") == ()
    with rasterio.open(tmp_path / "in.img") as theirs, rasterio.open(tmp_path / "out.tif") as ours:
        assert ours.transform.almost_equals(theirs.transform, 1e-9)
        assert ours.crs.to_epsg() == theirs.crs.to_epsg() is not None


@pytest.mark.parametrize(
    ("extra", "lost"),
    [
        ("map info = {Mine, 1, 1, 0, 0, 2, 2}", "unreadable-crs"),
        ("map info = {Arbitrary, 1, 1, 0, 0, 2, 2}\ngeo points = {1, 1, 52, 13}", "control-points-beside-grid"),
    ],
)
def test_what_a_geotiff_cannot_hold_is_warned_of(tmp_path, extra, lost):
    assert codes(convert(envi(tmp_path, extra), tmp_path / "out.tif")) == [lost]


def test_placeholders_are_no_georeferencing(tmp_path):
    meta = meta_of(envi(tmp_path, "map info = {UTM, 1, 1, XX, XX, XX, XX}\ngeo points = {1, 1, nan, nan}"))
    assert (meta.georef.transform, meta.georef.gcps) == (None, ())
    assert codes(meta.messages) == ["unreadable-map-info"]


@pytest.mark.parametrize(
    ("other", "is_same"),
    [
        (Georef((30, 0, 400010, 0, -30, 5800000), ZONE_33), True),
        (Georef((30, 0, 400020, 0, -30, 5800000), ZONE_33), False),
        (Georef((30.01, 0, 400000, 0, -30, 5800000), ZONE_33), False),
        (Georef((30, 0, 400000, 0, -30, 5800000), rasterio.CRS.from_epsg(32725).to_wkt()), False),
        (Georef((30, 0, 400000, 0, -30, 5800000), rasterio.CRS.from_epsg(32633).to_wkt(version="WKT2_2019")), True),
        (Georef((30, 0, 400000, 0, -30, 5800000)), True),
        (Georef(), True),
    ],
)
def test_grids_differ_by_their_transform_or_their_system(other, is_same):
    grid = Georef((30, 0, 400000, 0, -30, 5800000), ZONE_33)
    assert same_grid(grid, other) == same_grid(other, grid) == is_same
