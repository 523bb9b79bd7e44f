name: worldview2
description: WorldView-2
aliases: [WV02, WV2]
platform: satellite
overpass_time: "10:30"
selection_nm: [478, 546, 659, 831]
filters:  # its bands do not see mud; these catch the spectra of misregistered edges
  - {name: blue sawtooth, first_nm: 478, second_nm: 546, threshold: 0.2}
  - {name: red sawtooth, first_nm: 659, second_nm: 831, threshold: 0.2}
band_names: [C, B, G, Y, R, RE, N, N2]
wavelengths_nm: [427, 478, 546, 608, 659, 724, 831, 908]
fwhm_nm: [47, 54, 63, 37, 57, 39, 99, 100]
responses: responses/worldview.csv
stacks:
  - B, G, R, N
other_tables:
  - label: nominal
    wavelengths_nm: [425, 480, 545, 605, 660, 725, 832.5, 950]
    fwhm_nm: [50, 60, 70, 40, 60, 40, 125, 180]
vendor_adjustments:  # Maxar's release 2018v0, to the factors in the IMD; offsets in W/m2/sr/um
  - {band: C, gain: 1.203, offset: -11.839}
  - {band: B, gain: 1.002, offset: -9.835}
  - {band: G, gain: 0.953, offset: -7.218}
  - {band: Y, gain: 0.946, offset: -5.675}
  - {band: R, gain: 0.955, offset: -5.046}
  - {band: RE, gain: 0.980, offset: -6.114}
  - {band: N, gain: 0.966, offset: -5.096}
  - {band: N2, gain: 1.010, offset: -4.059}
