name: sentinel2
description: Sentinel-2 MSI
aliases: [Sentinel-2A, S2A, HLS S30]
platform: satellite
overpass_time: "10:30"
selection_nm: [783, 865, 1614, 2202]
filters: []
label: Sentinel-2A
band_names: &names [B01, B02, B03, B04, B05, B06, B07, B08, B8A, B09, B10, B11, B12]
wavelengths_nm: [442.7, 492.4, 559.8, 664.6, 704.1, 740.5, 782.8, 832.8, 864.7, 945.1, 1373.5, 1613.7, 2202.4]
fwhm_nm: [21, 66, 36, 31, 15, 15, 20, 106, 21, 20, 31, 91, 175]
responses: responses/sentinel2a.csv
stacks: &stacks
  - B01, B02, B03, B04, B05, B06, B07, B08, B8A, B09, B11, B12
  - B02, B03, B04, B05, B06, B07, B08, B8A, B11, B12
  - B02, B03, B04, B08
other_tables:
  - label: Sentinel-2B
    aliases: [Sentinel-2B, S2B]
    band_names: *names
    wavelengths_nm: [442.3, 492.3, 559, 665, 703.8, 739.1, 779.7, 833, 864, 943.2, 1376.9, 1610.4, 2185.7]
    fwhm_nm: [21, 66, 36, 31, 16, 15, 20, 106, 22, 21, 30, 94, 185]
    responses: responses/sentinel2b.csv
    stacks: *stacks
  - label: Sentinel-2C  # with the widths of Sentinel-2A
    aliases: [Sentinel-2C, S2C]
    band_names: *names
    wavelengths_nm: [444.2, 489, 560.6, 666.5, 707.1, 741.1, 784.7, 834.6, 865.6, 947.2, 1372.2, 1612, 2191.3]
    fwhm_nm: [21, 66, 36, 31, 15, 15, 20, 106, 21, 20, 31, 91, 175]
    stacks: *stacks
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
