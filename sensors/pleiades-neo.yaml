name: pleiades-neo
description: Pléiades Neo
aliases: [PNEO, PNEO3, PNEO4]
platform: satellite
match: exact
selection_nm: [490, 560, 655, 830]
filters: []
band_names: [DB, B, G, R, RE, NIR]
wavelengths_nm: [436.5, 483, 562, 654.5, 723.5, 828]  # the middle of the edges that the deliveries state
fwhm_nm: [41, 74, 58, 71, 53, 120]
