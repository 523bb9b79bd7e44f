"""What a sensor profile holds. Plain Python, so that listing sensors needs no NumPy."""

from typing import NamedTuple

REFLECTIVE_NM = (350.0, 2600.0)


class IndexFilter(NamedTuple):
    """A test that discards a pixel by a normalised difference, as in Eqs. 4 and 5 of Bernstein et al. (2012).

    The pixel goes where (R(first) − R(second)) / (R(first) + R(second)) exceeds the threshold.
    """

    name: str
    first_nm: float
    second_nm: float
    threshold: float


class SpectralResponse(NamedTuple):
    """A band's relative spectral response: straight lines through these points, and 0 beyond them."""

    nm: tuple[float, ...]
    values: tuple[float, ...]


class Overpass(NamedTuple):
    """The local mean solar time at which a sun-synchronous satellite crosses the equator southwards."""

    hour: float
    year: float | None = None  # where the orbit drifts


class BandTable(NamedTuple):
    """One set of bands that a sensor is known by."""

    wavelengths_nm: tuple[float, ...]
    fwhm_nm: tuple[float, ...] = ()
    band_names: tuple[str, ...] = ()
    panchromatic: tuple[int, ...] = ()  # from 0
    stacks: tuple[tuple[int, ...], ...] = ()  # the usual selections of these bands, from 0
    label: str = ""
    aliases: tuple[str, ...] = ()  # names of the sensor that make this table the main one
    responses: str = ""  # the CSV file of the measured spectral responses

    @property
    def layouts(self) -> tuple[tuple[int, ...], ...]:
        """The selections of bands that a file may hold: each usual stack, and then all the bands."""
        return (*self.stacks, tuple(range(len(self.wavelengths_nm))))


class Scaling(NamedTuple):
    """A usual way to store calibrated values in a file that does not say so: value = stored × scale + offset."""

    name: str
    units: str  # of the value: WATTS, REFLECTANCE, REFLECTANCE_SIN_SUN or SURFACE_REFLECTANCE
    prior: float  # probability, among the files that declare nothing
    scale: tuple[float, ...]  # one for all bands, or one for each interval that the edges bound
    offset: tuple[float, ...] = (0.0,)  # likewise
    edges_nm: tuple[float, ...] = ()  # ascending; a band on an edge belongs to the interval below


class VendorAdjustment(NamedTuple):
    """The vendor's correction to the calibration in its own metadata: radiance = gain × stated radiance + offset."""

    band: str
    gain: float
    offset: float  # W/m²/sr/µm


class Profile(NamedTuple):
    """All that the catalog knows of one sensor. The fields are the keys of `quac sensors show --json`."""

    name: str
    description: str
    solar_temperature: float  # K
    selection_nm: tuple[float, ...]  # where a cube lacks these channels, the engine spreads its own
    vegetation: tuple[IndexFilter, ...]  # alternatives: the first that the cube has bands for is used
    filters: tuple[IndexFilter, ...]  # mud and sawtooth: each that the cube has bands for is used
    tables: tuple[BandTable, ...] = ()  # the first is the main one
    range_nm: tuple[float, ...] = ()  # lowest and highest: the profile serves any spectrometer within them
    aliases: tuple[str, ...] = ()  # what headers call the sensor
    extends: str = ""  # the profile that gave what the file leaves out, where that is not the generic one
    source: str = ""  # the YAML file
    platform: str = ""  # SATELLITE or AIRBORNE; empty where unknown
    scalings: tuple[Scaling, ...] = ()  # the sensor's own
    common_scalings: tuple[Scaling, ...] = ()  # those that any sensor's files may have
    vendor_adjustments: tuple[VendorAdjustment, ...] = ()
    overpass_time: tuple[Overpass, ...] = ()  # one, or several in the order of their years
    match: str = "near"  # or "exact": its bands are so like others' that a file must have its very centres, or name it

    @property
    def wavelengths_nm(self) -> tuple[float, ...]:
        """The band centres of the main table."""
        return self.tables[0].wavelengths_nm if self.tables else ()

    @property
    def fwhm_nm(self) -> tuple[float, ...]:
        """The band widths of the main table."""
        return self.tables[0].fwhm_nm if self.tables else ()

    @property
    def band_names(self) -> tuple[str, ...]:
        """The band names of the main table."""
        return self.tables[0].band_names if self.tables else ()

    @property
    def band_counts(self) -> list[int]:
        """The numbers of bands for which the profile can supply wavelengths, the largest first."""
        return sorted({len(layout) for table in self.tables for layout in table.layouts}, reverse=True)
