name: landsat5
description: Landsat 5 TM
aliases: [Landsat TM, Thematic Mapper, LT05, LT5]
platform: satellite
overpass_time:  # the orbit drifted
  - {year: 1984, time: "9:40"}
  - {year: 1988.5, time: "9:41"}
  - {year: 1990, time: "9:31"}
  - {year: 1994, time: "9:31"}
  - {year: 1995.8, time: "9:13"}
  - {year: 1998, time: "9:47"}
  - {year: 2003, time: "9:47"}
  - {year: 2007, time: "10:05"}
  - {year: 2011, time: "10:00"}
selection_nm: [839, 1678, 2217]
filters: []
label: as measured
band_names: [B1, B2, B3, B4, B5, B6, B7]
wavelengths_nm: [486, 571, 660, 839, 1678, 11450, 2217]
fwhm_nm: [66, 81, 67, 128, 217, 2100, 252]
responses: responses/landsat5.csv
stacks:
  - B1, B2, B3, B4, B5, B7
other_tables:
  - label: nominal
    wavelengths_nm: [485, 560, 660, 830, 1650, 2215]
    fwhm_nm: [70, 80, 60, 140, 200, 270]
scalings:
  # TM and ETM+ have the same bands, so a file matched to one may be the other's; keep landsat7.yaml alike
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
