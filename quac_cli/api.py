"""The Python API. Keyword arguments are the command line's flags."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quac_cli.formats.memory import mask_cube
from quac_cli.formats.side_files import check_table
from quac_cli.formats.staging import Staging
from quac_cli.formats.tables.gain_offset_csv import commit_table, read_table, table_files, write_table
from quac_cli.formats.tables.map_geotiff import maps_of
from quac_cli.model.arrays import Flags, Floats
from quac_cli.model.findings import AtmosphereFound
from quac_cli.model.gain_offset import GainOffset
from quac_cli.model.geometry import Geometry
from quac_cli.model.source import as_source
from quac_cli.pipeline import run
from quac_cli.pipeline.blocks import Progress, no_progress
from quac_cli.pipeline.keywords import (
    AnyPath,
    ApplyKeywords,
    CompareKeywords,
    CorrectKeywords,
    EstimateKeywords,
    FitKeywords,
    options_of,
)
from quac_cli.pipeline.result import CalibrationUsed, Result
from quac_cli.report import render_comparison, render_report

if TYPE_CHECKING:
    from quac_cli.model.quality import Quality
    from quac_cli.model.ties import ReferenceFit, TargetsFit


@dataclass(frozen=True, eq=False)
class Correction:
    """One gain and one offset per band: reflectance (0–1) = gain × (stored value − offset).

    Get one from `fit`, `correct` or `Correction.load`. A table keeps the numbers only, so a loaded correction has
    no sensor, method or verdict.
    """

    _table: GainOffset = field(repr=False)
    sensor: str | None = None
    method: str | None = None
    verdict: str | None = None  # good, fair or poor
    reasons: tuple[str, ...] = ()  # for the verdict
    level: str | None = None  # what set the absolute scale
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    error_bound: float | None = None  # a fraction: nine runs in ten have a smaller error
    reason_codes: tuple[str, ...] = ()  # a stable word for each reason
    negative_share: float | None = None  # of the valid values
    _calibration: CalibrationUsed | None = field(default=None, repr=False)
    _atmosphere: AtmosphereFound | None = field(default=None, repr=False)
    _outputs: dict[str, Path] = field(default_factory=dict, repr=False)
    _geometry: Geometry | None = field(default=None, repr=False)
    _reference: ReferenceFit | None = field(default=None, repr=False)
    _targets: TargetsFit | None = field(default=None, repr=False)
    _quality: Quality | None = field(default=None, repr=False)
    _details: frozenset[str] = field(default=frozenset(), repr=False)

    @property
    def calibration(self) -> dict[str, Any] | None:
        """What the stored values were taken to be: `source`, `units`, and per band `src_scale` and `src_offset`."""
        if self._calibration is None:
            return None
        source, values = self._calibration
        if values is None:
            return {"source": source, "units": None, "src_scale": None, "src_offset": None}
        return {
            "source": source,
            "units": values.units,
            "src_scale": values.scale.tolist(),
            "src_offset": values.offset.tolist(),
        }

    @property
    def atmosphere(self) -> dict[str, float | None] | None:
        """`aot550`, and `water_vapour` as a vertical column in g/cm²; each is None where it is unknown."""
        if self.method is None:
            return None
        return self._atmosphere._asdict() if self._atmosphere else {"aot550": None, "water_vapour": None}

    @property
    def geometry(self) -> dict[str, float | None] | None:
        """The sun, the view, `ground_elevation` and `sensor_altitude`, in degrees and metres; None where unknown."""
        if self._geometry is None:
            return None
        return {"sun_elevation": self._table.sun_elevation, **self._geometry._asdict()}

    @property
    def reference(self) -> dict[str, Any] | None:
        """The fit to the reference: `cells`, `agreeing_share`, `shift`, and `bands` with each one's `rmse` and `r2`."""
        return self._reference.figures() if self._reference else None

    @property
    def targets(self) -> list[dict[str, Any]] | None:
        """For each target its `name`, whether it was `used`, its `problem` if any, and its `residual`."""
        return [target.figures() for target in self._targets.targets] if self._targets else None

    @property
    def quality_shares(self) -> dict[str, float | None] | None:
        """With a quality layer: the share of the pixels with each bit; None for one that the image cannot decide."""
        return dict(self._quality.shares) if self._quality else None

    @property
    def outputs(self) -> dict[str, Path]:
        """The files written, by their JSON key."""
        return dict(self._outputs)

    @property
    def wavelengths_nm(self) -> Floats:
        return self._table.bands.centres.copy()

    @property
    def fwhm_nm(self) -> Floats | None:
        widths = self._table.bands.fwhm
        return None if widths is None else widths.copy()

    @property
    def gain(self) -> Floats:
        return self._table.gain.copy()

    @property
    def offset(self) -> Floats:
        return self._table.offset.copy()

    @property
    def good(self) -> Flags:
        """The bands that could be corrected; the others come out as 0."""
        return self._table.good.copy()

    def apply(
        self,
        pixels: ArrayLike,
        *,
        src_nodata: float | None = None,
        row: int | None = None,
        out: NDArray[np.float32] | None = None,
    ) -> Any:
        """Reflectance (0–1) of stored values (..., bands): a cube, a scan line or one spectrum.

        A DataArray comes back as one, with its coordinates, and a Dask array stays lazy; all else as a float32 array.

        NaN, masked values and `src_nodata` come out as NaN, and a masked array comes out masked. With a map of haze,
        water vapour or shadows, give the whole image, or whole lines and the `row` of the first. `out`, a memory map
        say, takes the result.
        """
        from quac_cli.pipeline.labelled_arrays import apply_to_any

        return apply_to_any(self._table, pixels, src_nodata, row, out)

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> dict[str, Path]:
        """Write the gain and offset table, and beside it any maps. Returns their paths, by their JSON key."""
        table, maps = Path(path), maps_of(self._table.effects)
        check_table(table, maps)
        with Staging(table_files(table, maps), (), overwrite) as staging:
            write_table(table, self._table, staging)
            commit_table(table, staging)
        return run.table_outputs(table, self._table)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Correction:
        """Read a table, and any maps that it has beside it."""
        return cls(read_table(Path(path)))


@dataclass(frozen=True, eq=False)
class Comparison:
    """How far an image is from the truth. Get one from `compare`."""

    error: float  # Σ |image − truth| / Σ truth, over all pixels and bands
    angle_deg: float  # the median spectral angle
    pixels: int
    bands: list[dict[str, Any]] = field(repr=False)  # for each: wavelength_nm, bias, rmse, and r2 or None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    outputs: dict[str, Path] = field(default_factory=dict, repr=False)  # the report, if one was written


def correct(
    source: AnyPath, target: AnyPath, *, progress: Progress | None = None, **options: Unpack[CorrectKeywords]
) -> Correction:
    """`quac correct`: write the reflectance of `source` to `target`, and the gain and offset table beside it."""
    settings = options_of("correct", CorrectKeywords, options)
    return _public(
        run.correct_file(as_source(source), Path(target), settings, progress or no_progress, render=render_report)
    )


def fit(
    pixels: ArrayLike,
    wavelengths: ArrayLike | None = None,
    *,
    fwhm: ArrayLike | None = None,
    mask: ArrayLike | AnyPath | None = None,
    progress: Progress | None = None,
    **options: Unpack[EstimateKeywords],
) -> Correction:
    """Estimate a correction from an array (rows, columns, bands), which may be masked or memory-mapped.

    It may also be an `xarray.DataArray` or a `spectral` image, whose own wavelengths are then used.

    `wavelengths` and `fwhm` are in nm or µm; `sensor` can supply them. Only the pixels where `mask` (rows, columns)
    is true take part in the estimate.
    """
    if isinstance(pixels, str | os.PathLike):
        raise TypeError("fit() takes an array; fit_files() takes files.")
    from quac_cli.formats.labelled import labelled_cube

    settings, cube, allowed = (
        options_of("fit", EstimateKeywords, options),
        labelled_cube(pixels, wavelengths, fwhm),
        None,
    )
    if isinstance(mask, str | os.PathLike):
        settings = replace(settings, mask=Path(mask))
    elif mask is not None:
        allowed = mask_cube(mask, cube.meta)
    return _public(run.fit_files([cube], None, settings, progress or no_progress, allowed, render_report))


def fit_files(
    sources: AnyPath | Iterable[AnyPath],
    table: AnyPath | None = None,
    *,
    progress: Progress | None = None,
    **options: Unpack[FitKeywords],
) -> Correction:
    """`quac fit`: one estimate from one or several files, written to `table` if that is given."""
    paths = (
        [as_source(sources)] if isinstance(sources, str | os.PathLike) else [as_source(source) for source in sources]
    )
    settings = options_of("fit_files", FitKeywords, options)
    target = None if table is None else Path(table)
    return _public(run.fit_files(paths, target, settings, progress or no_progress, render=render_report))


def apply_file(
    source: AnyPath,
    correction: Correction | AnyPath,
    target: AnyPath,
    *,
    progress: Progress | None = None,
    **options: Unpack[ApplyKeywords],
) -> Correction:
    """`quac apply`: correct a file by a correction or a saved table. Returns the correction as it was applied."""
    table = correction._table if isinstance(correction, Correction) else Path(correction)
    settings = options_of("apply_file", ApplyKeywords, options)
    return _public(run.apply_file(as_source(source), table, Path(target), settings, progress or no_progress))


def compare(
    image: AnyPath,
    truth: AnyPath,
    *,
    image_bands: AnyPath | Sequence[float] | None = None,
    truth_bands: AnyPath | Sequence[float] | None = None,
    progress: Progress | None = None,
    **options: Unpack[CompareKeywords],
) -> Comparison:
    """`quac compare`: two images of surface reflectance, in their common bands and where they overlap."""
    from quac_cli.pipeline.compare import compare_files

    settings = options_of("compare", CompareKeywords, options)
    first, second = (Path(one) if isinstance(one, os.PathLike) else one for one in (image_bands, truth_bands))
    paths = as_source(image), as_source(truth)
    compared = compare_files(paths, (first, second), settings, progress or no_progress, render_comparison)
    found, outputs = compared.agreement, {"report": Path(settings.report)} if settings.report else {}
    return Comparison(
        found.error, found.angle, found.pixels, found.by_band(compared.nm), compared.notes, compared.warnings, outputs
    )


def _public(result: Result) -> Correction:
    told = result._asdict()
    del told["diagnostics"], told["record"]
    hidden = ("table", "calibration", "atmosphere", "geometry", "reference", "targets", "quality", "details")
    private = {f"_{name}": told.pop(name) for name in hidden}
    return Correction(**private, _outputs=dict(told.pop("outputs")), **told)
