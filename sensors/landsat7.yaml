name: landsat7
description: Landsat 7 ETM+
aliases: [Landsat ETM, ETM, Enhanced Thematic Mapper, LE07, LE7]
selection_nm: [835, 1648, 2206]
filters: []
band_names: [B1, B2, B3, B4, B5, B6_VCID_1, B6_VCID_2, B7, B8]
wavelengths_nm: [483, 560, 662, 835, 1648, 11335, 11335, 2206, 706]
fwhm_nm: [70, 82, 61, 126, 201, 2050, 2050, 281, 381]
panchromatic: [B8]
stacks:
  - B1, B2, B3, B4, B5, B7
  - B1, B2, B3, B4, B5, B6_VCID_1, B7
  - B1, B2, B3, B4, B5, B6_VCID_1, B6_VCID_2, B7
other_tables:
  - label: nominal
    wavelengths_nm: [485, 560, 660, 835, 1650, 2220]
    fwhm_nm: [70, 80, 60, 130, 200, 260]
