name: landsat-mss
description: Landsat 1 to 5 MSS
aliases: [MSS]
platform: satellite
overpass_time: "9:30"
selection_nm: [550, 650, 750, 950]
filters: []
vegetation:
  - {name: NDVI, first_nm: 950, second_nm: 650, threshold: 0.17}
band_names: [green, red, nir 1, nir 2]
wavelengths_nm: [550, 650, 750, 950]
fwhm_nm: [100, 100, 100, 300]
