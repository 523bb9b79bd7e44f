"""The values that settings can take. Plain Python, so that `--help` needs no NumPy."""

WATTS = "W/m2/sr/um"
MICROWATTS = "uW/cm2/sr/nm"
REFLECTANCE = "reflectance"  # top of atmosphere, 0–1, with the sun's angle divided out
REFLECTANCE_SIN_SUN = "reflectance-times-sin-sun"  # top of atmosphere, before the sun's angle is divided out
SURFACE_REFLECTANCE = "surface-reflectance"  # only in a profile's scalings: a way to store corrected products
DN = "dn"
UNITS = (WATTS, MICROWATTS, REFLECTANCE, REFLECTANCE_SIN_SUN, DN)
WATTS_PER_UNIT = {WATTS: 1.0, MICROWATTS: 10.0}

SATELLITE = "satellite"
AIRBORNE = "airborne"
PLATFORMS = (SATELLITE, AIRBORNE)

REFINED, PUBLISHED = METHODS = ("refined", "published")
RESOLUTIONS = (10, 20, 60)
LOWEST_SUN = 2  # degrees: it also catches an angle in radians


def flag_of(setting: str) -> str:
    """Return the command line's flag for a keyword of the Python API."""
    return f"--{setting.replace('_', '-')}"
