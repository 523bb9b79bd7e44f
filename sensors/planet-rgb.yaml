name: planet-rgb
description: PlanetScope Visual, in the order red, green, blue
platform: satellite
selection_nm: [485, 545, 630]
filters: []
band_names: [red, green, blue]
wavelengths_nm: [630, 545, 485]
fwhm_nm: [80, 90, 60]
