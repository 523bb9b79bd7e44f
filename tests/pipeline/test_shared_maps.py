"""OUT.csv and OUT_gain_offset.csv have one name for their maps."""

import pytest
from reusing import cube, done, hazy, refusal, snapshot

import quac_cli

HAZE = ("--haze", "variable", "--overwrite")


@pytest.fixture
def scenes(tmp_path):
    return cube(tmp_path / "first.hdr", hazy()), cube(tmp_path / "second.hdr", hazy(150, 160))


@pytest.mark.parametrize("order", [1, -1])
def test_a_table_does_not_take_the_map_of_another(tmp_path, scenes, order):
    (first, one), (second, other) = [("correct", "field.tif"), ("fit", "field.csv")][::order]
    done(first, scenes[0], tmp_path / one, *HAZE)
    before = snapshot(tmp_path)
    assert "field_haze.tif" in refusal(second, scenes[1], tmp_path / other, *HAZE)
    assert snapshot(tmp_path) == before


def test_nor_does_one_saved_from_python(tmp_path, scenes):
    done("correct", scenes[0], tmp_path / "field.tif", *HAZE)
    with pytest.raises(quac_cli.OutputError, match=r"field_gain_offset\.csv"):
        quac_cli.fit_files([scenes[1]], haze="variable").save(tmp_path / "field.csv", overwrite=True)


def test_an_equal_map_is_shared_and_then_replaced_with_a_warning(tmp_path, scenes):
    done("correct", scenes[0], tmp_path / "field.tif", *HAZE)
    assert "shared-map-replaced" not in str(done("fit", scenes[0], tmp_path / "field.csv", *HAZE))
    assert "shared-map-replaced" in str(done("fit", scenes[1], tmp_path / "field.csv", *HAZE))
