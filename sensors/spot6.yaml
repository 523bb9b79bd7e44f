name: spot6
description: SPOT 6 and 7
aliases: [SPOT7]
platform: satellite
match: exact
selection_nm: [490, 560, 655, 830]
filters: []
band_names: [B0, B1, B2, B3]
wavelengths_nm: [486.5, 557.5, 659.5, 818.5]  # the middle of the edges that the deliveries state
fwhm_nm: [71, 67, 77, 133]
