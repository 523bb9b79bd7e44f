name: landsat8
description: Landsat 8 OLI
aliases: [Landsat OLI, OLI, LC08, LC8, HLS L30]
platform: satellite
overpass_time: "10:11"
selection_nm: [865, 1609, 2201]
filters: []
band_names: [B1, B2, B3, B4, B5, B6, B7, B8, B9, B10, B11]
wavelengths_nm: [443, 482, 561, 655, 865, 1609, 2201, 590, 1373, 10895, 12005]
fwhm_nm: [16, 60, 57, 37, 28, 85, 187, 172, 20, 590, 1010]
panchromatic: [B8]
responses: responses/landsat8.csv
stacks:
  - B2, B3, B4, B5, B6, B7
  - B1, B2, B3, B4, B5, B6, B7
  - B1, B2, B3, B4, B5, B6, B7, B9
  - B1, B2, B3, B4, B5, B6, B7, B9, B10, B11
scalings:
  - name: Landsat 8 or 9 digital numbers
    units: reflectance-times-sin-sun
    prior: 0.4
    scale: 0.00002
    offset: -0.1
