name: worldview3
description: WorldView-3
aliases: [WV03, WV3]
extends: worldview2
selection_nm: [824, 1210, 1660, 2205]
band_names: [C, B, G, Y, R, RE, N, N2, S1, S2, S3, S4, S5, S6, S7, S8]
wavelengths_nm: [427.4, 481.9, 547.1, 604.3, 660.1, 722.7, 824, 913.6, 1210, 1570, 1660, 1730, 2165, 2205, 2260, 2330]
fwhm_nm: [41, 54, 62, 38, 59, 39, 100, 89, 30, 40, 40, 40, 40, 40, 50, 70]
stacks:
  - C, B, G, Y, R, RE, N, N2
  - B, G, R, N
vendor_adjustments:  # Maxar's, to the factors in the IMD; offsets in W/m2/sr/um
  - {band: C, gain: 0.905, offset: -8.604}
  - {band: B, gain: 0.940, offset: -5.809}
  - {band: G, gain: 0.938, offset: -4.996}
  - {band: Y, gain: 0.962, offset: -3.649}
  - {band: R, gain: 0.964, offset: -3.021}
  - {band: RE, gain: 1.000, offset: -4.521}
  - {band: N, gain: 0.961, offset: -5.522}
  - {band: N2, gain: 0.978, offset: -2.992}
  - {band: S1, gain: 1.200, offset: -5.546}
  - {band: S2, gain: 1.227, offset: -2.600}
  - {band: S3, gain: 1.199, offset: -2.309}
  - {band: S4, gain: 1.196, offset: -1.676}
  - {band: S5, gain: 1.262, offset: -0.705}
  - {band: S6, gain: 1.314, offset: -0.669}
  - {band: S7, gain: 1.346, offset: -0.512}
  - {band: S8, gain: 1.376, offset: -0.372}
