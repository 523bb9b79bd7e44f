name: pleiades
description: Pléiades 1A and 1B
aliases: [PHR, PHR1A, PHR1B]
platform: satellite
match: exact
selection_nm: [490, 560, 655, 830]
filters: []
band_names: [B0, B1, B2, B3]
wavelengths_nm: [490, 560, 650, 840]  # the middle of the edges that the deliveries state
fwhm_nm: [120, 120, 120, 200]
