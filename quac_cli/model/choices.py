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

METHODS = ("refined", "published")
HAZE_MODES = VAPOUR_MODES = ("uniform", "variable")
SHADOW_MODES = ("keep", "correct")
GRIDS = ("map", "sensor")
DTYPES = ("int16", "float32")
RESOLUTIONS = (10, 20, 60)


def flag_of(setting: str) -> str:
    return f"--{setting.replace('_', '-')}"
