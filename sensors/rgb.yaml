name: rgb
description: Colour cameras, in the order red, green, blue
selection_nm: [470, 545, 630]
filters: []
band_names: [red, green, blue]
wavelengths_nm: [630, 545, 470]
fwhm_nm: [90, 90, 90]
