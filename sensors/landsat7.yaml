name: landsat7
description: Landsat 7 ETM+
aliases: [Landsat ETM, ETM, Enhanced Thematic Mapper, LE07, LE7]
platform: satellite
overpass_time:  # before 1999, a file with these bands is TM's
  - {year: 1984, time: "9:40"}
  - {year: 1988.5, time: "9:41"}
  - {year: 1990, time: "9:31"}
  - {year: 1994, time: "9:31"}
  - {year: 1995.8, time: "9:13"}
  - {year: 1998, time: "9:47"}
  - {year: 1999.5, time: "10:02"}
  - {year: 2010, time: "10:03"}
  - {year: 2017, time: "10:13"}
  - {year: 2019.5, time: "9:57"}
  - {year: 2021, time: "9:28"}
  - {year: 2022.2, time: "8:57"}
selection_nm: [835, 1648, 2206]
filters: []
band_names: [B1, B2, B3, B4, B5, B6_VCID_1, B6_VCID_2, B7, B8]
wavelengths_nm: [483, 560, 662, 835, 1648, 11335, 11335, 2206, 706]
fwhm_nm: [70, 82, 61, 126, 201, 2050, 2050, 281, 381]
panchromatic: [B8]
responses: responses/landsat7.csv
stacks:
  - B1, B2, B3, B4, B5, B7
  - B1, B2, B3, B4, B5, B6_VCID_1, B7
  - B1, B2, B3, B4, B5, B6_VCID_1, B6_VCID_2, B7
other_tables:
  - label: nominal
    wavelengths_nm: [485, 560, 660, 835, 1650, 2220]
    fwhm_nm: [70, 80, 60, 130, 200, 260]
scalings:
  # TM and ETM+ have the same bands, so a file matched to one may be the other's; keep landsat5.yaml alike
  - name: Landsat 5 digital numbers
    units: W/m2/sr/um
    prior: 0.2
    edges_nm: [525, 610, 730, 1200, 1900]
    scale: [0.766, 1.448, 1.044, 0.876, 0.12, 0.066]
    offset: [-2.286, -4.288, -2.214, -2.386, -0.49, -0.216]
  - name: Landsat 4 or 5 digital numbers (at the early gains)
    units: W/m2/sr/um
    prior: 0.1
    edges_nm: [525, 610, 730, 1200, 1900]
    scale: [0.671, 1.322, 1.044, 0.876, 0.12, 0.066]
    offset: [-2.191, -4.162, -2.214, -2.386, -0.49, -0.216]
  # ETM+ sets each band to high or low gain, by the ground and the season.
  - name: Landsat 7 digital numbers (band 4 at low gain)
    units: W/m2/sr/um
    prior: 0.1
    edges_nm: [525, 610, 730, 1200, 1900]
    scale: [0.7787, 0.7988, 0.6217, 0.9693, 0.1262, 0.0439]
    offset: [-6.979, -7.199, -5.622, -6.069, -1.126, -0.394]
  - name: Landsat 7 digital numbers (all bands at high gain)
    units: W/m2/sr/um
    prior: 0.07
    edges_nm: [525, 610, 730, 1200, 1900]
    scale: [0.7787, 0.7988, 0.6217, 0.6398, 0.1262, 0.0439]
    offset: [-6.979, -7.199, -5.622, -5.74, -1.126, -0.394]
  - name: Landsat 7 digital numbers (all bands at low gain)
    units: W/m2/sr/um
    prior: 0.05
    edges_nm: [525, 610, 730, 1200, 1900]
    scale: [1.1807, 1.2098, 0.9425, 0.9693, 0.1912, 0.0665]
    offset: [-7.381, -7.61, -5.943, -6.069, -1.191, -0.416]
