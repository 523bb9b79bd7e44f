"""Longitudes that differ by a whole turn are one place, wherever two things are laid on each other."""

import numpy as np
import pytest
from image_files import meta_of
from known_reflectance import compared, geotiff, ground, refusal
from rasterio import warp
from rasterio.transform import Affine
from scenes import LANDSAT, run
from skies import at_sensor

from quac_cli.formats.geo.grid_map import grid_map
from quac_cli.formats.geo.grids import same_grid, same_ground
from quac_cli.formats.geo.longitudes import turned_towards
from quac_cli.formats.text.target_outline import outline_in
from quac_cli.model.empirical_line import Target
from quac_cli.model.window import Window

DEGREES, STEP = "EPSG:4326", 0.001


def in_degrees(path, west, values=None, north=42):
    values = ground() if values is None else values
    return geotiff(path, values, crs=DEGREES, transform=Affine(STEP, 0, west, 0, -STEP, north))


def across_180(path):
    """Write an image in UTM whose middle lies at 180°, and return it with its grid."""
    (x,), (y,) = warp.transform(DEGREES, "EPSG:32760", [180], [-16.8])
    grid = Affine(30, 0, round(x) - 75 * 30, 0, -30, round(y) + 60 * 30)
    return geotiff(path, ground(), crs="EPSG:32760", transform=grid), grid


@pytest.mark.parametrize(
    ("xs", "middle", "crs", "expected"),
    [
        ([-72, -71], 288, DEGREES, [288, 289]),
        ([288, 289], -72, DEGREES, [-72, -71]),
        ([179, -179], 180, DEGREES, [179, 181]),
        ([179, -179], -179, DEGREES, [-181, -179]),
        ([359, 1], 0, DEGREES, [-1, 1]),
        ([-180, -60, 60, 180], 10, DEGREES, [-180, -60, 60, 180]),
        ([np.nan, -72], 288, DEGREES, [np.nan, 288]),
        ([-80], 320, "EPSG:4807", [320]),  # grads
        ([-72, 179], 288, "EPSG:32611", [-72, 179]),
        ([-72], 288, None, [-72]),
    ],
)
def test_a_shape_is_turned_in_one_piece(xs, middle, crs, expected):
    np.testing.assert_allclose(turned_towards(np.array(xs, float), middle, crs), expected)


@pytest.mark.parametrize(("ours", "theirs"), [(288, -72), (-72, 288), (179.95, -180.05), (-0.05, 359.95)])
def test_an_image_equals_itself_a_whole_turn_away(tmp_path, ours, theirs):
    image, truth = in_degrees(tmp_path / "a.tif", ours), in_degrees(tmp_path / "b.tif", theirs)
    assert compared(image, truth) == compared(image, in_degrees(truth, ours))


def test_grids_a_whole_turn_apart_are_one_only_in_longitudes(tmp_path):
    east, west, other = (meta_of(in_degrees(tmp_path / f"{x}.tif", x)) for x in (288, -72, -71))
    assert same_grid(east.georef, west.georef) and same_ground(east, west)
    assert not same_grid(east.georef, other.georef) and not same_ground(east, other)
    near, far = (meta_of(geotiff(tmp_path / f"{x}.tif", ground(), west=x)) for x in (500_000, 500_360))
    assert not same_grid(near.georef, far.georef) and not same_ground(near, far)


@pytest.mark.parametrize("west", [179.9, -180.1])
def test_a_projected_image_across_180_lies_whole_in_a_geographic_one(tmp_path, west):
    image, grid = across_180(tmp_path / "island.tif")
    target = in_degrees(tmp_path / "b.tif", west, ground(rows=200, columns=200), north=-16.7)
    found = grid_map(meta_of(image), meta_of(target))
    assert found.box == Window(0, 120, 0, 150)
    for column in (0, 149):
        x, y = grid @ (column + 0.5, 0.5)
        (east,), (north,) = warp.transform("EPSG:32760", DEGREES, [x], [y])
        expected = (-16.7 - north) / STEP, (east % 360 - 179.9) / STEP
        np.testing.assert_allclose(found.centres(np.array([0]), np.array([column]))[0, 0], expected, atol=0.01)


def test_a_projection_that_ends_inside_the_image_is_refused(tmp_path):
    image, _ = across_180(tmp_path / "island.tif")
    half = 20_037_508.34
    grid = Affine(half / 75, 0, -half, 0, -half / 75, 0)
    world = geotiff(tmp_path / "world.tif", ground(), crs="EPSG:3857", transform=grid)
    assert "gdalwarp" in refusal("compare", image, world)


def test_targets_are_placed_by_either_count_of_longitudes(tmp_path):
    meta = meta_of(in_degrees(tmp_path / "a.tif", 179.95))
    ring = np.array([(179.99, 41.99), (-179.99, 41.99), (-179.99, 41.98), (179.99, 41.98)])
    field = Target("field", 0.2, system=DEGREES, polygons=((ring,),))
    panel = Target("panel", 0.2, system=DEGREES, centre=(-179.9795, 41.9895), size=1)
    assert outline_in(field, meta).window == Window(10, 20, 40, 60)
    assert outline_in(panel, meta).window == Window(10, 11, 70, 71)


@pytest.mark.parametrize(("west", "east", "columns"), [(-71.99, -71.95, 40), (288.01, 288.05, 40), (-180, 180, 150)])
def test_bounds_take_either_count_of_longitudes(tmp_path, west, east, columns):
    image = in_degrees(tmp_path / "a.tif", 288, at_sensor(ground(), LANDSAT))
    done = run("correct", image, tmp_path / "out.tif", "--bounds", west, 41.9, east, 42)
    assert done.exit_code == 0, done.stderr
    assert meta_of(tmp_path / "out.tif").samples == columns


@pytest.mark.parametrize(
    ("image", "west", "east", "columns"),
    [(179.95, -180, 180, 150), (179.95, -180, -179.95, 50), (-72, -200, 200, 150)],
)
def test_bounds_keep_every_pixel_that_they_touch_at_any_turn(tmp_path, image, west, east, columns):
    source = in_degrees(tmp_path / "a.tif", image, at_sensor(ground(), LANDSAT))
    done = run("correct", source, tmp_path / "out.tif", "--bounds", west, -90, east, 90)
    assert done.exit_code == 0, done.stderr
    assert meta_of(tmp_path / "out.tif").samples == columns
