"""The common names of bands, such as red and swir16."""

import re

# The common names of STAC and of Earth Engine's scripts. In nm: the lowest, the typical and the highest centre.
_COMMON = {
    "coastal coastalblue coastalaerosol aerosol aerosols ultrablue": (400, 440, 455),
    "blue": (450, 485, 515),
    "green05": (510, 531, 550),
    "green": (510, 560, 590),
    "yellow": (585, 607, 620),
    "red": (620, 660, 690),
    "rededge": (690, 712, 790),
    "rededge1 rededge071 rededge70 re1": (690, 705, 730),
    "rededge2 rededge075 rededge74 re2": (730, 740, 765),
    "rededge3 rededge078 rededge78 re3": (765, 783, 800),
    "rededge4 re4 narrownir nirnarrow": (850, 865, 880),
    "nir nir1 nearir nearir1 nearinfrared": (745, 840, 1000),
    "nir08": (745, 860, 900),
    "nir2 nearir2": (850, 865, 1050),
    "nir09": (900, 945, 1050),
    "watervapor watervapour": (930, 945, 960),
    "cirrus": (1350, 1375, 1400),
    "swir1 swir16 shortwaveinfrared1": (1550, 1620, 1750),
    "swir2 swir22 shortwaveinfrared2": (2100, 2205, 2300),
    "lwir lwir11 thermal thermal1 tir tir1 tirs1": (10400, 10900, 11500),
    "lwir12 thermal2 tir2 tirs2": (11500, 12000, 12500),
}
COMMON_NAMES_NM = {name: centres for names, centres in _COMMON.items() for name in names.split()}
INITIALS = {"b": "blue", "g": "green", "r": "red", "n": "nir"}


def colour(name: str) -> str:
    """The name as `COMMON_NAMES_NM` spells it. Of `Near Infrared (NIR)`, the part in brackets is left out."""
    word = re.sub(r"(?<=\w) ?\(\D*\)|[\W_]", "", name.casefold()).removeprefix("band").removesuffix("band")
    return INITIALS.get(word, word)
