name: sentinel2
description: Sentinel-2 MSI
aliases: [Sentinel-2A, Sentinel-2B, Sentinel-2C, S2A, S2B, S2C]
platform: satellite
selection_nm: [783, 865, 1614, 2202]
filters: []
band_names: [B01, B02, B03, B04, B05, B06, B07, B08, B8A, B09, B10, B11, B12]
wavelengths_nm: [442.7, 492.4, 559.8, 664.6, 704.1, 740.5, 782.8, 832.8, 864.7, 945.1, 1373.5, 1613.7, 2202.4]
fwhm_nm: [21, 66, 36, 31, 15, 15, 20, 106, 21, 20, 31, 91, 175]
stacks:
  - B01, B02, B03, B04, B05, B06, B07, B08, B8A, B09, B11, B12
  - B02, B03, B04, B05, B06, B07, B08, B8A, B11, B12
  - B02, B03, B04, B08
scalings:
  - name: reflectance × 10000 + 1000
    units: reflectance
    prior: 0.2
    scale: 0.0001
    offset: -0.1
  - name: reflectance + 0.1
    units: reflectance
    prior: 0.01
    scale: 1
    offset: -0.1
