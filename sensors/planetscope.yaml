name: planetscope
description: PlanetScope Dove, Dove-R and SuperDove
aliases: [Dove, PS2]
platform: satellite
selection_nm: [490, 560, 660, 850]
filters: []
label: PS2
band_names: [blue, green, red, nir]
wavelengths_nm: [485, 545, 630, 820]
fwhm_nm: [60, 90, 80, 80]
other_tables:
  - label: PS2.SD
    aliases: [Dove-R, PS2.SD]
    band_names: [blue, green, red, nir]
    wavelengths_nm: [490.5, 566, 666, 867]
    fwhm_nm: [53, 38, 32, 42]
  - label: PSB.SD
    aliases: [SuperDove, PSB.SD]
    band_names: [coastal, blue, green I, green, yellow, red, red edge, nir]
    wavelengths_nm: [441.5, 490, 531, 565, 610, 665, 705, 865]
    fwhm_nm: [21, 50, 36, 36, 20, 30, 16, 40]
    stacks:
      - blue, green, red, nir
