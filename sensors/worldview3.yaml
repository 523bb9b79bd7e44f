name: worldview3
description: WorldView-3
aliases: [WV03, WV3]
extends: worldview2
selection_nm: [824, 1210, 1660, 2205]
band_names: [C, B, G, Y, R, RE, N, N2, S1, S2, S3, S4, S5, S6, S7, S8]
wavelengths_nm: [427.4, 481.9, 547.1, 604.3, 660.1, 722.7, 824, 913.6, 1210, 1570, 1660, 1730, 2165, 2205, 2260, 2330]
fwhm_nm: [41, 54, 62, 38, 59, 39, 100, 89, 30, 40, 40, 40, 40, 40, 50, 70]
responses: responses/worldview.csv
stacks:
  - C, B, G, Y, R, RE, N, N2
  - B, G, R, N
vendor_adjustments:  # Maxar's 2018v0 (VNIR) and 2019v0 (SWIR), to the factors in the IMD; offsets in W/m2/sr/um
  - {band: C, gain: 0.938, offset: -13.099}
  - {band: B, gain: 0.946, offset: -9.409}
  - {band: G, gain: 0.958, offset: -7.771}
  - {band: Y, gain: 0.979, offset: -5.489}
  - {band: R, gain: 0.969, offset: -4.579}
  - {band: RE, gain: 1.027, offset: -5.552}
  - {band: N, gain: 0.977, offset: -6.508}
  - {band: N2, gain: 1.007, offset: -3.699}
  - {band: S1, gain: 1.030}
  - {band: S2, gain: 1.052}
  - {band: S3, gain: 0.992}
  - {band: S4, gain: 1.014}
  - {band: S5, gain: 1.012}
  - {band: S6, gain: 1.082}
  - {band: S7, gain: 1.056}
  - {band: S8, gain: 1.101}
