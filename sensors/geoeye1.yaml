name: geoeye1
description: GeoEye-1
aliases: [GeoEye, GE01]
extends: worldview2
selection_nm: [480, 545, 672.5, 850]
band_names: [B, G, R, N]
wavelengths_nm: [480, 545, 672.5, 850]
fwhm_nm: [60, 70, 35, 140]
vendor_adjustments:  # Maxar's release 2018v0, to the factors in the IMD
  - {band: B, gain: 1.041}
  - {band: G, gain: 0.972}
  - {band: R, gain: 0.979}
  - {band: N, gain: 0.951}
