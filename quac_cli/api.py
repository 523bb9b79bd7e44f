"""The Python API. Keyword arguments are the command line's flags."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quac_cli.formats.arrays import labelled_cube, mask_cube
from quac_cli.formats.outputs.maps import map_files
from quac_cli.formats.outputs.side_files import check_table
from quac_cli.formats.outputs.staging import Staging
from quac_cli.formats.outputs.table import commit_table, read_table, table_files, write_table
from quac_cli.model.arrays import Floats, Mask
from quac_cli.model.gain_offset import GainOffset
from quac_cli.model.message import Messages
from quac_cli.model.option import refuse_url
from quac_cli.model.paths import as_source
from quac_cli.options import Options, keywords_of
from quac_cli.pipeline import apply, arrays
from quac_cli.pipeline.blocks import Progress, no_progress
from quac_cli.pipeline.compare import compare_files
from quac_cli.pipeline.correct import correct_file
from quac_cli.pipeline.fit import fit_scenes
from quac_cli.pipeline.result import Result
from quac_cli.report import render_comparison, render_report

AnyPath: TypeAlias = str | os.PathLike[str]
Function = TypeVar("Function", bound=Callable[..., Any])

KEYWORDS = {  # the options that each function takes
    "correct": keywords_of("correct"),
    "fit": keywords_of("fit", for_arrays=True),
    "fit_files": keywords_of("fit"),
    "apply_file": keywords_of("apply"),
    "compare": keywords_of("compare"),
}


@dataclass(frozen=True, eq=False)
class Correction:
    """One gain and one offset per band: reflectance (0–1) = gain × (stored value − offset).

    Get one from `fit`, `correct` or `Correction.load`. A table keeps the numbers only, so a loaded correction has
    no sensor, method or verdict.

    Attributes:
        sensor: The name of the sensor's profile.
        method: "refined" or "published".
        verdict: "good", "fair" or "poor".
        reasons: The reasons for the verdict, the gravest first.
        level: What set the overall brightness.
        notes: What was recognised or assumed.
        warnings: What you should check.
        error_bound: A fraction of the reflectance: nine runs in ten have a smaller error.
        reason_codes: A stable word for each reason.
        negative_share: The share of the valid values that come out negative.
        note_codes: A stable word for each note.
        warning_codes: A stable word for each warning.
        wavelength_shift_nm: The true band centres less the declared ones; None where the bands cannot tell.
    """

    _result: Result = field(repr=False)
    sensor: str | None = None
    method: str | None = None
    verdict: str | None = None
    reasons: tuple[str, ...] = ()
    level: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    error_bound: float | None = None
    reason_codes: tuple[str, ...] = ()
    negative_share: float | None = None
    note_codes: tuple[str, ...] = ()
    warning_codes: tuple[str, ...] = ()
    wavelength_shift_nm: float | None = None
    _band_names: tuple[str, ...] | None = field(default=None, repr=False)  # of the array that was fitted

    @property
    def _table(self) -> GainOffset:
        return self._result.table

    @property
    def calibration(self) -> dict[str, Any] | None:
        """What the stored values were taken to be: `source`, `units`, and per band `src_scale` and `src_offset`."""
        return self._result.figures()["calibration"]  # type: ignore[no-any-return]

    @property
    def atmosphere(self) -> dict[str, float | None] | None:
        """`aot550`, and `water_vapour` as a vertical column in g/cm²; each is None where it is unknown."""
        return self._result.figures()["atmosphere"]  # type: ignore[no-any-return]

    @property
    def geometry(self) -> dict[str, float | None] | None:
        """The sun, the view, `ground_elevation` and `sensor_altitude`, in degrees and metres; None where unknown."""
        return self._result.figures()["geometry"]  # type: ignore[no-any-return]

    @property
    def reference(self) -> dict[str, Any] | None:
        """The fit to the reference: `cells`, `agreeing_share`, `shift`, and `bands` with each one's `rmse` and `r2`."""
        return self._result.figures()["reference"]  # type: ignore[no-any-return]

    @property
    def targets(self) -> list[dict[str, Any]] | None:
        """For each target its `name`, whether it was `used`, its `problem` if any, and its `residual`."""
        return self._result.figures()["targets"]  # type: ignore[no-any-return]

    @property
    def quality_shares(self) -> dict[str, float | None] | None:
        """With a quality layer: the share of the pixels with each bit; None for one that the image cannot decide."""
        return self._result.figures()["quality_shares"]  # type: ignore[no-any-return]

    @property
    def outputs(self) -> dict[str, Path]:
        """The files written, by their JSON key."""
        return dict(self._result.outputs)

    @property
    def wavelengths_nm(self) -> Floats:
        """The band centres."""
        return self._table.bands.centres.copy()

    @property
    def fwhm_nm(self) -> Floats | None:
        """The bands' full widths at half maximum, where they are known."""
        return _copy(self._table.bands.fwhm)

    @property
    def gain(self) -> Floats:
        """Each band's gain, which is 0 where the band is not good."""
        return self._table.gain.copy()

    @property
    def offset(self) -> Floats:
        """Each band's offset, in stored values."""
        return self._table.offset.copy()

    @property
    def good(self) -> Mask:
        """The bands that could be corrected; the others come out as 0."""
        return self._table.good.copy()

    @property
    def uncertainty_relative(self) -> Floats | None:
        """Each band's uncertainty as a fraction of the reflectance ρ; None for a table without that column.

        One standard deviation of the correction is √((relative × ρ)² + absolute²). Both are 1 in a bad band.
        """
        return _copy(self._table.uncertainty_relative)

    @property
    def uncertainty_absolute(self) -> Floats | None:
        """The other part of each band's uncertainty, in reflectance from 0 to 1."""
        return _copy(self._table.uncertainty_absolute)

    @property
    def polish(self) -> Floats | None:
        """The factor that polishing put into each band's gain; None for a table without that column."""
        return _copy(self._table.polish)

    def apply(
        self,
        pixels: ArrayLike,
        *,
        src_nodata: float | None = None,
        row: int | None = None,
        out: NDArray[np.float32] | None = None,
    ) -> Any:
        """Turn stored values into reflectance, from 0 to 1.

        Args:
            pixels: A cube, a scan line or one spectrum, with the bands last. With a local correction's map,
                it must be the whole image or whole rows of it.
            src_nodata: A value that marks fill. It comes out as NaN, as NaN and masked values do.
            row: The image's row at which `pixels` begin, where they are only some of the rows.
            out: A float32 array to take the result, such as a memory map.

        Returns:
            A float32 array. A masked array comes back masked, a DataArray with its coordinates, and a Dask array lazy.
        """
        arrays.check_band_order(self._band_names, pixels)
        return arrays.apply_to_any(self._table, pixels, src_nodata, row, out)

    def save(self, path: AnyPath, *, overwrite: bool = False) -> dict[str, Path]:
        """Write the gain and offset table, and any maps beside it.

        Args:
            path: The table's name, which ends in .csv.
            overwrite: Whether to replace a table that is there.

        Returns:
            The paths written, by their JSON key.
        """
        table, maps = _local(path, "path"), map_files(self._table.effects)
        check_table(table, maps)
        with Staging(table_files(table, maps), (), overwrite) as staging:
            written = write_table(table, self._table, staging)
            commit_table(table, staging)
        return written

    @classmethod
    def load(cls, path: AnyPath) -> Correction:
        """Read a gain and offset table, and any maps that it has beside it.

        Args:
            path: A table that `save` or a command wrote, in this release or an earlier one.
        """
        return cls(Result(read_table(_local(path, "path")), None, None, Messages(), {}))


@dataclass(frozen=True, eq=False)
class Comparison:
    """How far an image is from the truth. Get one from `compare`.

    Attributes:
        error: Σ |image − truth| / Σ truth, over all pixels and bands.
        angle_deg: The median spectral angle.
        pixels: How many were compared.
        bands: For each common band, its `wavelength_nm`, `bias`, `rmse`, and `r2` or None.
        notes: What was recognised or assumed.
        warnings: What you should check.
        outputs: The report's path, if one was written.
        note_codes: A stable word for each note.
        warning_codes: A stable word for each warning.
    """

    error: float
    angle_deg: float
    pixels: int
    bands: list[dict[str, Any]] = field(repr=False)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    outputs: dict[str, Path] = field(default_factory=dict, repr=False)
    note_codes: tuple[str, ...] = ()
    warning_codes: tuple[str, ...] = ()


def _showing_options(function: Function) -> Function:
    """Put a function's options in its signature in place of `**options`, for `help` and a notebook's completion."""
    signature = inspect.signature(function)
    *own, _ = signature.parameters.values()
    options = [
        inspect.Parameter(keyword, inspect.Parameter.KEYWORD_ONLY, default=option.kind.default)
        for keyword, option in KEYWORDS[function.__name__].items()
    ]
    function.__signature__ = signature.replace(parameters=[*own, *options])  # type: ignore[attr-defined]
    return function


@_showing_options
def correct(source: AnyPath, target: AnyPath, *, progress: Progress | None = None, **options: Any) -> Correction:
    """Write the reflectance of an image, and the gain and offset table beside it, as `quac correct` does.

    Args:
        source: An image, a vendor's delivery or a URL.
        target: The output, whose suffix picks ENVI (.hdr) or GeoTIFF (.tif).
        progress: Is called with a stage's name and the share of it that is done.
        **options: The command's flags, as in `src_scale=0.01` for `--src-scale 0.01`.
    """
    settings = _options("correct", options)
    output = _local(target, "target")
    return _public(correct_file(as_source(source), output, settings, progress or no_progress, None, render_report))


@_showing_options
def fit(
    pixels: ArrayLike,
    wavelengths: ArrayLike | None = None,
    *,
    fwhm: ArrayLike | None = None,
    mask: ArrayLike | AnyPath | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Correction:
    """Estimate a correction from an array.

    Args:
        pixels: Stored values (rows, columns, bands), which may be masked or memory-mapped. An `xarray.DataArray` or
            a `spectral` image brings its own wavelengths.
        wavelengths: The band centres in nm or µm. The option `sensor` can supply them.
        fwhm: The bands' widths, in the same unit.
        mask: An array (rows, columns) or a one-band image. Only the pixels where it is true take part in the estimate.
        progress: Is called with a stage's name and the share of it that is done.
        **options: The flags of `quac fit`, but for those that need a file.
    """
    if isinstance(pixels, str | os.PathLike):
        raise TypeError("fit() takes an array; fit_files() takes files.")
    settings = _options("fit", options)
    cube, allowed = labelled_cube(pixels, wavelengths, fwhm), None
    if isinstance(mask, str | os.PathLike):
        settings = settings.replace(mask=_local(mask, "mask"))
    elif mask is not None:
        allowed = mask_cube(mask, cube.meta)
    result = fit_scenes([cube], None, settings, progress or no_progress, allowed, render_report)
    return replace(_public(result), _band_names=cube.meta.band_names)


@_showing_options
def fit_files(
    sources: AnyPath | Iterable[AnyPath],
    table: AnyPath | None = None,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> Correction:
    """Make one estimate from one or several images, as `quac fit` does.

    Args:
        sources: An image, or several that are to be pooled.
        table: Where to write the gain and offset table, if anywhere.
        progress: Is called with a stage's name and the share of it that is done.
        **options: The command's flags.
    """
    paths = [as_source(one) for one in ([sources] if isinstance(sources, str | os.PathLike) else sources)]
    settings = _options("fit_files", options)
    target = None if table is None else _local(table, "table")
    return _public(fit_scenes(paths, target, settings, progress or no_progress, render=render_report))


@_showing_options
def apply_file(
    source: AnyPath,
    correction: Correction | AnyPath,
    target: AnyPath,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> Correction:
    """Write the reflectance of an image by a correction that was made before, as `quac apply` does.

    Args:
        source: An image, a vendor's delivery or a URL.
        correction: A `Correction`, or the path of its table.
        target: The output, whose suffix picks ENVI (.hdr) or GeoTIFF (.tif).
        progress: Is called with a stage's name and the share of it that is done.
        **options: The command's flags.

    Returns:
        The correction as it was applied, in terms of this image's stored values.
    """
    table = correction._table if isinstance(correction, Correction) else _local(correction, "correction")
    settings = _options("apply_file", options)
    output = _local(target, "target")
    return _public(apply.apply_file(as_source(source), table, output, settings, progress or no_progress))


@_showing_options
def compare(
    image: AnyPath,
    truth: AnyPath,
    *,
    image_bands: AnyPath | Sequence[float] | None = None,
    truth_bands: AnyPath | Sequence[float] | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Comparison:
    """Compare two images of surface reflectance in their common bands and where they overlap, as `quac compare` does.

    Args:
        image: The image to judge.
        truth: The image to judge it by, on any grid and in any bands.
        image_bands: The image's sensor or band centres, if its file does not give them.
        truth_bands: The same for the truth.
        progress: Is called with a stage's name and the share of it that is done.
        **options: The command's other flags.
    """
    settings = _options("compare", options)
    first, second = (Path(one) if isinstance(one, os.PathLike) else one for one in (image_bands, truth_bands))
    paths = as_source(image), as_source(truth)
    compared = compare_files(paths, (first, second), settings, progress or no_progress, render_comparison)
    return Comparison(**compared.figures(), outputs={"report": settings.report} if settings.report else {})


def _copy(values: Floats | None) -> Floats | None:
    return None if values is None else values.copy()


def _options(function: str, keywords: dict[str, Any]) -> Options:
    return Options.from_keywords(function, KEYWORDS[function], keywords)


def _local(given: AnyPath, argument: str) -> Path:
    """Return an argument that must name a file on this computer as a path."""
    refuse_url(os.fspath(given), argument)
    return Path(given)


def _public(result: Result) -> Correction:
    """Return a result as the API shows it. The fields of `Correction` are named as the JSON's keys are."""
    shown = {key: value for key, value in result.figures().items() if key in Correction.__dataclass_fields__}
    return Correction(result, **shown)
