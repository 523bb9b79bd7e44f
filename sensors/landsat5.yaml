name: landsat5
description: Landsat 5 TM
aliases: [Landsat TM, Thematic Mapper, LT05, LT5]
selection_nm: [830, 1650, 2215]
filters: []
band_names: [B1, B2, B3, B4, B5, B6, B7]
wavelengths_nm: [485, 560, 660, 830, 1650, 11450, 2215]
fwhm_nm: [70, 80, 60, 140, 200, 2100, 270]
stacks:
  - B1, B2, B3, B4, B5, B7
other_tables:
  - label: as measured
    wavelengths_nm: [485, 569, 660, 840, 1676, 2223]
    fwhm_nm: [66, 81, 67, 128, 217, 252]
