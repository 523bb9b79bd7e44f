"""The table of options. The flags, the groups of `--help`, the API's keywords and a batch's rules all come from it.

A local correction declares its own options, in its folder. Plain Python, so that `--help` needs no NumPy.
"""

from __future__ import annotations

import datetime
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from quac_cli.corrections import CORRECTIONS
from quac_cli.corrections.interface import LocalCorrection, MapFile
from quac_cli.errors import InputError
from quac_cli.machine import available_cores
from quac_cli.model import choices
from quac_cli.model.geometry import LIMITS, Geometry, normal
from quac_cli.model.option import (
    DESCRIBING,
    ESTIMATING,
    RUNNING,
    VIEWING,
    WRITING,
    Amount,
    BandList,
    Bounds,
    Choice,
    Count,
    DataType,
    Factors,
    File,
    FileOrUrl,
    Group,
    InputFile,
    KeyValues,
    Mode,
    ModeOrAmount,
    NameOrFile,
    Number,
    Option,
    Switch,
    Text,
    Time,
    read_time,
)

MOST_THREADS = 8  # by default: more only wait for the disk, and each holds a block
THICKEST_AOT = 5  # under more, the ground cannot be seen


def _angle_or_height(name: str, meaning: str, default: str = "") -> Option[float | None]:
    """Declare an option of the viewing geometry, whose help gives the range that is checked."""
    low, high, unit = LIMITS[name]
    kind = Number("DEG" if unit == "degrees" else "M", LIMITS[name])
    return Option(kind, Group.GEOMETRY, VIEWING, f"{meaning}; from {low} to {high}.{default}")


class Options:
    """All that one run was told. Each attribute is an option, in the order of `--help`."""

    sensor = Option(
        NameOrFile("NAME|FILE.yaml"),
        Group.BANDS,
        DESCRIBING,
        "The sensor's profile, from `quac sensors list`. "
        "It supplies wavelengths to a file that has none. Default: matched from the bands.",
    )
    wavelengths = Option(
        BandList(),
        Group.BANDS,
        DESCRIBING,
        "The band centres in nm or µm, as 483,560,662 or in a text or CSV file. They replace the file's own.",
        for_arrays=False,
    )
    resolution = Option(
        Choice(choices.RESOLUTIONS),
        Group.BANDS,
        DESCRIBING | {"compare"},
        "The pixel size at which a Sentinel-2 delivery is read, in metres. Default: 20.",
        for_arrays=False,
    )
    variable = Option(
        Text("NAME"),
        Group.BANDS,
        DESCRIBING,
        "The array to read in an HDF5, NetCDF or MATLAB file. NAME:3 also says that its third axis has the bands. "
        "A,B,C or a pattern such as rhot_* stacks single bands.",
        for_arrays=False,
    )
    grid = Option(
        Mode("map", "sensor"),
        Group.BANDS,
        DESCRIBING,
        "For EMIT and AVIRIS NetCDF: the map grid of the product's lookup table, or the sensor's own.",
        for_arrays=False,
    )

    units = Option(
        Choice(choices.UNITS, "UNITS"),
        Group.CALIBRATION,
        DESCRIBING,
        "What the values are, once scaled: radiance in W/m2/sr/um or uW/cm2/sr/nm; reflectance at the top of the "
        "atmosphere, from 0 to 1; reflectance-times-sin-sun, which Landsat's reflectance factors give; or dn for "
        "uncalibrated digital numbers. Default: from the metadata, else inferred from the pixels.",
    )
    src_scale = Option(
        Factors(),
        Group.CALIBRATION,
        DESCRIBING,
        "The calibration's scale factor: value = stored * scale + offset. Give one number or one per band; "
        "0.025x70 repeats a number 70 times. It replaces the file's own scale factor and units.",
    )
    src_offset = Option(Factors(), Group.CALIBRATION, DESCRIBING, "The calibration's offset, given in the same way.")
    src_nodata = Option(
        Number("VALUE"),
        Group.CALIBRATION,
        DESCRIBING,
        "The input's no-data value. Default: from the metadata, else found in the scene.",
    )

    sun_elevation = Option(
        Number("DEG", (choices.LOWEST_SUN, 90, "degrees"), in_usage=True),
        Group.GEOMETRY,
        DESCRIBING,
        f"The sun's angle above the horizon; from {choices.LOWEST_SUN} to 90. Default: from the metadata, "
        "else computed from the time and the georeferencing, else guessed.",
    )
    time = Option(
        Time(),
        Group.GEOMETRY,
        DESCRIBING,
        "The time of acquisition, as 2020-07-14T10:30:00Z, or with a zone such as +02:00. A time with no zone is "
        "taken as UTC, but widens the error bound. "
        "For most satellites, the date alone will do. Default: from the metadata, else from a vendor's file name.",
    )
    sun_azimuth = _angle_or_height("sun_azimuth", "The direction from the ground to the sun, clockwise from north")
    view_zenith = _angle_or_height("view_zenith", "The sensor's angle from overhead, as seen from the ground")
    view_azimuth = _angle_or_height("view_azimuth", "The direction from the ground to the sensor, clockwise from north")
    ground_elevation = _angle_or_height(
        "ground_elevation",
        "The ground's height above the sea, in metres",
        " Default: from the metadata, else from a coarse world map.",
    )
    sensor_altitude = _angle_or_height("sensor_altitude", "The sensor's height above the ground, in metres")

    method = Option(
        Mode(*choices.METHODS),
        Group.ESTIMATE,
        ESTIMATING,
        "refined is the more accurate; published follows the QUAC paper of 2012.",
    )
    polish = Option(
        Mode("on", "off"),
        Group.ESTIMATE,
        ESTIMATING,
        "Smooth away what the model of the gases leaves in narrow, calibrated bands. "
        "The table's column polish shows what it did.",
    )
    aot = Option(
        Amount(
            THICKEST_AOT,
            "The aerosol optical thickness",
            "If yours is stored times 1000, as in MODIS's and Sentinel-2's products, divide it by that.",
        ),
        Group.ESTIMATE,
        ESTIMATING,
        "The aerosol optical thickness at 550 nm, if you know it from a sun photometer or a reanalysis; "
        f"from 0 to {THICKEST_AOT}. It needs a calibration. Default: found from the scene.",
    )
    library = Option(
        InputFile("FILE.sli"),
        Group.ESTIMATE,
        ESTIMATING,
        "An ENVI spectral library to use in place of quac's reference spectra.",
    )
    mask = Option(
        InputFile("FILE"),
        Group.ESTIMATE,
        ESTIMATING | {"compare"},
        "A one-band image on the input's grid. Only its non-zero pixels take part in the estimate; all are corrected. "
        "In compare, it lies on IMAGE's grid, and only those pixels are compared.",
        for_arrays=False,
        by_place=True,
        one_scene=True,
    )
    strict = Option(
        Switch(),
        Group.ESTIMATE,
        ESTIMATING,
        "Write nothing and exit 1 when the verdict is poor.",
        changes_image=False,
    )

    reference = Option(
        FileOrUrl("FILE"),
        Group.KNOWN_REFLECTANCE,
        ESTIMATING,
        "Tie the result to this surface reflectance image of the same ground, such as Sentinel-2 Level-2A.",
        for_arrays=False,
        by_place=True,
        refined_only=True,
    )
    reference_bands = Option(
        BandList("NAME|LIST|FILE"),
        Group.KNOWN_REFLECTANCE,
        ESTIMATING,
        "The reference's sensor or band centres, if its file does not give them.",
        only_with="reference",
        for_arrays=False,
    )
    targets = Option(
        InputFile("FILE"),
        Group.KNOWN_REFLECTANCE,
        ESTIMATING,
        "Tie the result to panels or other surfaces of known reflectance, listed in CSV or GeoJSON.",
        by_place=True,
        refined_only=True,
    )

    quality = Option(
        File("FILE.tif"),
        Group.OUTPUTS,
        ESTIMATING,
        "Write a quality layer, whose values are sums of: 1 fill, 2 saturated, 4 cloud, 8 cloud shadow, 16 water, "
        "32 snow, 64 outside 0-1. In a batch, FILE.tif is the end of each layer's name.",
        changes_image=False,
        by_place=True,
        one_scene=True,
    )
    dtype = Option(
        DataType("int16", "float32"),
        Group.OUTPUTS,
        WRITING,
        "int16 stores reflectance * 10000; float32 stores it from 0 to 1.",
    )
    creation_options = Option(
        KeyValues(),
        Group.OUTPUTS,
        WRITING,
        "A GDAL creation option for a GeoTIFF; repeatable. Default: tiled and deflated.",
        flag="--co",
    )
    cog = Option(Switch(), Group.OUTPUTS, WRITING, "Write a Cloud Optimized GeoTIFF, with overviews.")
    bounds = Option(
        Bounds(),
        Group.OUTPUTS,
        WRITING,
        "Write only this part, in the image's coordinates. The whole scene still gives the estimate.",
    )
    report = Option(
        File("FILE.html"),
        Group.OUTPUTS,
        frozenset({"correct", "fit", "compare"}),
        "Write a web page with the results, pictures and plots.",
        changes_image=False,
    )
    overwrite = Option(Switch(), Group.OUTPUTS, RUNNING, "Replace existing outputs.", changes_image=False)

    threads = Option(
        Count("N", 1, "The number of threads", in_usage=True),
        Group.RUNNING,
        RUNNING,
        f"The number of threads. Default: one for each core, up to {MOST_THREADS}; in a batch, each job's share.",
        changes_image=False,
    )

    def __init__(self, **values: Any) -> None:
        """Check each value, and then how they go together."""
        checked = {name: OPTIONS[name].checked(values[name]) for name in sorted(values, key=[*OPTIONS].index)}
        vars(self).update({name: value for name, value in checked.items() if not OPTIONS[name].is_default(value)})
        for option in self.given:
            self._check_with_others(option)

    @classmethod
    def from_keywords(cls, function: str, known: Mapping[str, Option[Any]], keywords: Mapping[str, Any]) -> Options:
        """Take the keywords of a function of the API. One that would have no effect is refused as if misspelt."""
        values: dict[str, Any] = {}
        for keyword, value in keywords.items():
            if keyword not in known:
                raise TypeError(f"{function}() has no keyword {keyword!r}. Its options are {', '.join(sorted(known))}.")
            option = known[keyword]
            if option.name in values and values[option.name] != value:
                raise TypeError(
                    f"{function}() got {option.name} and {option.alias}, which are one option. Give one of them."
                )
            values[option.name] = value
        return cls(**values)

    def __getitem__(self, name: str) -> Any:
        """Return the value of any option, a correction's too."""
        return vars(self).get(name, OPTIONS[name].kind.default)

    def replace(self, **changes: Any) -> Options:
        """Return a copy with other values."""
        return Options(**vars(self) | changes)

    def is_given(self, name: str) -> bool:
        """Tell whether an option has another value than its default."""
        return name in vars(self)

    def is_switched_on(self, option: Option[Any]) -> bool:
        """Tell whether an option is given, and not as an amount in place of a mode."""
        is_amount = isinstance(option.kind, ModeOrAmount) and isinstance(self[option.name], float)
        return self.is_given(option.name) and not is_amount

    @property
    def given(self) -> list[Option[Any]]:
        """The options whose values are not the defaults."""
        return [option for name, option in OPTIONS.items() if self.is_given(name)]

    @property
    def corrections(self) -> list[LocalCorrection]:
        """The local corrections that are asked for, in the order in which they are made."""
        return [correction for correction in CORRECTIONS if self.is_switched_on(correction.switch)]

    @property
    def map_files(self) -> list[MapFile]:
        """The maps that those corrections may write."""
        return [correction.map_file for correction in self.corrections if correction.map_file]

    def settings_of(self, correction: LocalCorrection) -> dict[str, Any]:
        """Return the values of a correction's own options."""
        return {name: self[name] for name in correction.options}

    @property
    def input_files(self) -> dict[str, Path]:
        """The files that options name. Text that may also be a name or a list counts only if such a file exists."""
        named = {option.name: self[option.name] for option in self.given if option.kind.may_name_input}
        # Not Path.is_file, which raises on a list that is too long for a name.
        found = {name: Path(value) for name, value in named.items() if isinstance(value, str) and os.path.isfile(value)}  # noqa: PTH113
        return {name: value for name, value in (named | found).items() if isinstance(value, Path)}

    @property
    def goes_by_place(self) -> bool:
        """Whether the estimate needs the grid of the output, where a product has two."""
        return any(option.by_place and self.is_switched_on(option) for option in self.given)

    @property
    def geometry(self) -> Geometry:
        """The angles and heights that were given."""
        return Geometry(**{name: normal(name, self[name]) for name in Geometry._fields if self[name] is not None})

    @property
    def given_weather(self) -> dict[str, float]:
        """The aerosol and the water vapour that were given as numbers, by their options' names."""
        return {name: self[name] for name in ("aot", "water_vapour") if isinstance(self[name], float)}

    @property
    def moment(self) -> tuple[datetime.date | None, datetime.datetime | None]:
        """The date that was given, and the time where that was given too; both in UTC."""
        return read_time(self.time)

    @property
    def thread_count(self) -> int:
        return self.threads or min(available_cores(), MOST_THREADS)

    def _check_with_others(self, option: Option[Any]) -> None:
        if option.only_with and not self.is_given(option.only_with):
            raise InputError(f"{option.flag} has no effect without {OPTIONS[option.only_with].flag_to_switch_on}.")
        if option.refined_only and self.method == choices.PUBLISHED:
            raise InputError(
                f"--method published follows the papers, which use the scene alone, so it cannot take {option.flag}. "
                "Leave out one of the two."
            )


def _all_options() -> dict[str, Option[Any]]:
    """Gather the table's options and the corrections' own, group by group."""
    declared = [option for option in vars(Options).values() if isinstance(option, Option)]
    declared += [option for correction in CORRECTIONS for option in correction.options.values()]
    return {option.name: option for group in Group for option in declared if option.group is group}


OPTIONS = _all_options()


def options_of(command: str) -> list[Option[Any]]:
    """Return the options that a command takes."""
    return [option for option in OPTIONS.values() if command in option.commands]


def keywords_of(command: str, for_arrays: bool = False) -> dict[str, Option[Any]]:
    """Return a command's options by each keyword that the Python API takes for them."""
    taken = [option for option in options_of(command) if option.for_arrays or not for_arrays]
    return {keyword: option for option in taken for keyword in (option.name, option.alias) if keyword}
