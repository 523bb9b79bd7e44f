"""Metadata in keys and groups, after somebody has edited it."""

import pytest
from vendor_files import WORLDVIEW, edit, group, pixels, read, worldview, write_image


@pytest.mark.parametrize(
    "typed",
    [
        "meanSunEl = 65.5; meanSunAz = 140.5;",
        "meanSunEl = 65.5; /* was = 60; */\nmeanSunAz = 140.5 # from the order",
        "/* meanSunAz = 1; */\nmeanSunEl\u00a0=\u00a0“65.5”;\n\u200bmeanSunAz = 140,5;",
        'remark = "panel #1; meanSunAz = 1";\nmeanSunEl = 65.5;\nmeanSunAz = 140.5;',
    ],
)
def test_comments_and_typography_change_no_value(tmp_path, typed):
    meta, _ = read(edit(worldview(tmp_path), "meanSunEl = 65.5;", typed))
    assert (meta.sun_elevation, meta.geometry.sun_azimuth) == (65.5, 140.5)


@pytest.mark.parametrize(("count", "warned"), [(1, False), (2, True)])
def test_a_til_that_lists_fewer_tiles_than_it_counts_gets_a_warning(tmp_path, count, warned):
    imd = worldview(tmp_path)
    imd.with_suffix(".TIF").unlink()
    tile = write_image(tmp_path / f"{WORLDVIEW.replace('AS', 'AS_R1C1')}.TIF", pixels(4), 2)
    keys = {"filename": f'"{tile.name}"', "ULColOffset": 0, "ULRowOffset": 0}
    imd.with_suffix(".TIL").write_text(f"numTiles = {count};\n{group('TILE_1', keys, 'BEGIN_GROUP', ';')}")
    assert ("tiles-missing" in [one.code for one in read(imd)[0].messages]) == warned
