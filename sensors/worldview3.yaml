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
