"""EMIT, AVIRIS NetCDF and PRISMA."""

import json
import shutil

import container_files as make
import h5py
import numpy as np
import pytest
import rasterio
from container_files import NM, PRISMA_NM, RADIANCE
from rasterio.transform import GCPTransformer
from scenes import correct, landscape, read, run, write_envi
from skies import at_sensor

import quac_cli
from quac_cli.formats.containers import hdf5, lookup

TOLD = ("--sun-elevation", 55, "--sun-azimuth", 150, "--time", "2023-07-14T09:36:00")
VIEW = ("--view-zenith", 8, "--view-azimuth", 100, "--ground-elevation", 200, "--sensor-altitude", 415913)
PLACE = [
    "Geographic Lat/Lon",
    1,
    1,
    make.WEST,
    make.NORTH - 14 * make.STEP,
    make.STEP,
    make.STEP,
    "WGS-84",
]  # it tells the climate
PRISMA_DN = np.rint(100 * at_sensor(landscape(PRISMA_NM, 70, 60), PRISMA_NM)).clip(0)


def refusal(source, *flags):
    done = run("correct", source, source.with_name("refused.tif"), *flags)
    assert done.exit_code == 1 and not list(source.parent.glob("*refused*"))
    return done.stderr


@pytest.mark.parametrize(("product", "sensor"), [(make.emit, "emit"), (make.aviris, "aviris3")])
def test_a_jpl_product_gives_the_reflectance_of_its_pixels_in_envi_on_either_grid(tmp_path, product, sensor):
    source, twin = (
        product(tmp_path),
        write_envi(tmp_path / "twin.hdr", RADIANCE / 10, NM, fwhm=[30] * len(NM), sensor_type=sensor, map_info=PLACE),
    )
    expected = correct(twin, "--units", "uW/cm2/sr/nm", *TOLD, *VIEW).pixels
    unmapped, mapped = correct(source, "--grid", "sensor", name="s.tif"), correct(source, name="m.tif")
    np.testing.assert_allclose(unmapped.pixels, expected, atol=1e-5)
    line, sample, *_ = make.turned_table(70, 60)
    assert np.array_equal(mapped.pixels, make.on_map(unmapped.pixels, line, sample)) and not mapped.summary["warnings"]
    assert mapped.summary["geometry"]["view_zenith"] == 8 and mapped.summary["geometry"]["ground_elevation"] == 200
    run("fit", source, tmp_path / "t.csv")
    run("apply", source, tmp_path / "t.csv", tmp_path / "a.hdr", "--dtype", "float32")
    assert np.array_equal(read(tmp_path / "a.hdr"), mapped.pixels)


@pytest.mark.parametrize("name", ["out.tif", "out.img"])
def test_the_real_lookup_table_puts_each_pixel_at_its_real_latitude_and_longitude(tmp_path, shared, name):
    real = next((shared / "containers" / "emit").glob("*OBS*"))
    obs, source = shutil.copy(real, tmp_path), shutil.copy(real, tmp_path / real.name.replace("OBS", "RAD"))
    radiance = at_sensor(landscape(NM, 200, 200), NM) / 10
    with h5py.File(obs) as file:
        latitude, longitude = file["location/lat"][:], file["location/lon"][:]
    with h5py.File(source, "r+") as file:
        file["radiance"], file["sensor_band_parameters/wavelengths"], file["sensor_band_parameters/fwhm"] = (
            radiance,
            NM,
            0 * NM + 30,
        )
    unmapped = correct(source, "--grid", "sensor", name="sensor.tif")
    mapped = correct(source, name=name)
    assert mapped.summary["geometry"]["sun_elevation"] == pytest.approx(54.33, abs=0.05)
    with rasterio.open(tmp_path / name) as written, rasterio.open(tmp_path / "sensor.tif") as other:
        rows, columns = np.nonzero(mapped.pixels[..., 20] != -9999)
        east, north = np.array(written.xy(rows, columns))
        by_value = {one.tobytes(): place for place, one in enumerate(unmapped.pixels.reshape(-1, len(NM)))}
        sources = [by_value[one.tobytes()] for one in mapped.pixels[rows, columns]]
        assert written.crs.to_epsg() == 4326
        assert (
            np.hypot(east - longitude.ravel()[sources], north - latitude.ravel()[sources]).max() < 1.5 * written.res[0]
        )
        assert GCPTransformer(other.gcps[0]).xy(77, 131) == pytest.approx(
            (longitude[77, 131], latitude[77, 131]), abs=written.res[0]
        )


@pytest.mark.parametrize("product", [make.emit, make.aviris])
def test_chunks_and_small_reads_change_nothing(tmp_path, monkeypatch, product):
    expected = correct(product(tmp_path)).pixels
    for name, value in ((hdf5, "MOST_SMALL_VALUES"), (hdf5, "SLAB_BYTES"), (lookup, "MOST_READ_VALUES")):
        monkeypatch.setattr(name, value, 20_000)
    assert np.array_equal(correct(product(tmp_path, chunks=(9, 17, 60), compression="gzip")).pixels, expected)


def test_what_goes_by_place_lies_on_the_map_grid(tmp_path):
    done = correct(make.emit(tmp_path), "--quality", tmp_path / "q.tif", "--water-vapour", "variable")
    assert np.array_equal(read(tmp_path / "q.tif")[..., 0] == 1, make.turned_table(70, 60)[0] == 0)
    assert read(tmp_path / "out_water_vapour.tif").shape[:2] == done.pixels.shape[:2]


def test_without_its_obs_file_the_sun_is_computed(tmp_path):
    told = correct(make.emit(tmp_path, obs=False)).summary
    assert told["warning_codes"][0] == "no-obs-file"
    assert told["geometry"]["sun_elevation"] == pytest.approx(57.6, abs=0.2)


def test_prisma_is_one_cube_in_order_of_wavelength_with_its_positions(tmp_path):
    stored, order = PRISMA_DN.copy(), np.argsort(PRISMA_NM)
    stored[30:32], stored[50, :, 40] = 0, 0
    done = correct(make.prisma(tmp_path, stored), name="out.tif")
    twin = write_envi(
        tmp_path / "twin.hdr",
        stored[..., order],
        PRISMA_NM[order],
        "<u2",
        fwhm=[30] * len(order),
        sensor_type="prisma",
        map_info=PLACE,
    )
    elevation = done.summary["geometry"]["ground_elevation"]
    expected = correct(
        twin, "--units", "W/m2/sr/um", "--src-scale", 0.01, *TOLD, "--ground-elevation", elevation, name="t.hdr"
    )
    np.testing.assert_allclose(done.pixels, expected.pixels, atol=1e-5)
    assert np.array_equal(done.table["wavelength_nm"], PRISMA_NM[order])
    assert (done.pixels[30:32] == -9999).all() and (done.pixels[50] != -9999).all()
    _, _, latitude, longitude = make.turned_table(70, 60, 12)
    with rasterio.open(tmp_path / "out.tif") as written:
        assert GCPTransformer(written.gcps[0]).xy(20, 41) == pytest.approx(
            (longitude[20, 41], latitude[20, 41]), abs=1e-5
        )


LEVEL2 = {
    "emit": lambda folder, ground: make.emit(
        folder, ground, name=make.EMIT.replace("L1B_RAD", "L2A_RFL"), quantity="reflectance", obs=False
    ),
    "aviris": lambda folder, ground: make.aviris(
        folder, ground, f"{make.AVIRIS[:22]}_L2A_OE_1_RFL_ORT.nc", "reflectance"
    ),
    "prisma": lambda folder, _: make.prisma(folder, np.rint(landscape(PRISMA_NM, 70, 60).clip(0) / 0.8 * 65535), "L2D"),
}


@pytest.mark.parametrize("kind", LEVEL2)
def test_level_2_is_refused_and_serves_as_the_truth_and_as_a_reference(tmp_path, kind):
    truth = LEVEL2[kind](tmp_path, landscape(NM, 70, 60))
    assert "already corrected" in refusal(truth)
    size = {"aviris": 5, "prisma": 30}.get(kind)
    place = f"{{UTM, 1, 1, 578000, 4983000, {size}, {size}, 32, North, WGS-84}}"
    source = write_envi(tmp_path / "in.hdr", RADIANCE, NM, map_info=place) if size else make.emit(tmp_path)
    correct(source, "--reference", truth)
    assert quac_cli.compare(tmp_path / "out.hdr", truth).error < 0.03


@pytest.mark.parametrize("product", [make.emit, make.aviris, lambda folder: make.prisma(folder, PRISMA_DN)])
def test_a_truncated_or_mislabelled_product_gets_a_clear_error(tmp_path, product):
    source = product(tmp_path)
    source.write_bytes(source.read_bytes()[: source.stat().st_size // 2])
    assert "truncated" in refusal(source)
    source.write_text("<html>Please log in</html>")
    assert "web page" in refusal(source)
    with h5py.File(source, "w") as file:
        file["something"] = np.ones((20, 20, 5))
    assert "not what its name says" in refusal(source)


def test_a_side_file_a_wrong_table_and_wrong_wavelengths_are_named(tmp_path):
    source = make.emit(tmp_path)
    assert "Name the EMIT radiance file" in refusal(source.with_name(source.name.replace("RAD", "OBS")))
    with h5py.File(source, "r+") as file:
        file["location/glt_x"][50, 50] = 61
    assert "lookup table points beyond" in refusal(source)
    with h5py.File(source, "r+") as file:
        del file["radiance"]
        file["radiance"] = RADIANCE[..., :5]
    assert f"5 bands, but {len(NM)} wavelengths" in refusal(source)


@pytest.mark.parametrize("how", ["link", "soft link", "storage", "virtual"])
def test_nothing_in_another_file_is_followed(tmp_path, how):
    source, other = make.emit(tmp_path), tmp_path / "other.h5"
    with h5py.File(other, "w") as file:
        file["values"] = RADIANCE
    with h5py.File(source, "r+") as file:
        del file["radiance"]
        if how == "storage":
            file.create_dataset("radiance", RADIANCE.shape, "f4", external=[(str(other), 0, RADIANCE.nbytes)])
        elif how == "virtual":
            layout = h5py.VirtualLayout(RADIANCE.shape, "f4")
            layout[:] = h5py.VirtualSource(other, "values", RADIANCE.shape)
            file.create_virtual_dataset("radiance", layout)
        else:
            file["beyond"] = h5py.ExternalLink(other, "/")
            file["radiance"] = h5py.ExternalLink(other, "values") if how == "link" else h5py.SoftLink("/beyond/values")
    assert ("has no radiance" if how == "soft link" else "does not follow") in refusal(source)


def test_a_batch_finds_every_kind_and_leaves_out_the_side_files(tmp_path):
    folder = tmp_path / "in"
    (folder / "order").mkdir(parents=True)
    scenes = [make.emit(folder), make.aviris(folder), make.prisma(folder, PRISMA_DN)]
    make.dimap(folder / "order", 8 * RADIANCE[..., [2, 5, 8, 14]])
    command = ("batch", folder, "--out-dir", tmp_path / "out", "--jobs", 1, "--json")
    told = json.loads(run(*command).stdout)
    assert (told["done"], told["failed"]) == (4, 0) and json.loads(run(*command).stdout)["skipped"] == 4
    assert {path.stem for path in (tmp_path / "out").glob("*.tif")} == {path.stem for path in scenes}
