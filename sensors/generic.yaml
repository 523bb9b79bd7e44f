name: generic
description: Any bands between 350 and 2600 nm
# Every other profile takes from this one what it leaves out.
# The temperature, channels and filters are those of Bernstein et al. (2012).
solar_temperature: 4500
selection_nm: [1040, 1240, 1640, 2200]  # one in each window of the short-wave infrared
vegetation:
  - {name: NDVI, first_nm: 850, second_nm: 650, threshold: 0.17}
  - {name: leaf water, first_nm: 1300, second_nm: 1500, threshold: 0.17}
filters:  # the paper's thresholds run from 0.3 to 0.5
  - {name: mud, first_nm: 795, second_nm: 990, threshold: 0.4}
  - {name: thick mud, first_nm: 1000, second_nm: 1600, threshold: 0.4}
# How files of any sensor store calibrated values. A prior is roughly the share of the files that declare nothing.
common_scalings:
  - {name: radiance in W/cm2/sr/um, units: W/m2/sr/um, prior: 0.002, scale: 10000}
  - {name: radiance in W/m2/sr/nm, units: W/m2/sr/um, prior: 0.02, scale: 1000}
  - {name: radiance in W/m2/sr/um ÷ 100, units: W/m2/sr/um, prior: 0.002, scale: 100}
  - {name: radiance in uW/cm2/sr/nm, units: W/m2/sr/um, prior: 0.1, scale: 10}
  - {name: radiance in W/m2/sr/um, units: W/m2/sr/um, prior: 0.1, scale: 1}
  - {name: radiance in W/m2/sr/um × 10, units: W/m2/sr/um, prior: 0.05, scale: 0.1}
  - {name: radiance in W/m2/sr/um × 100, units: W/m2/sr/um, prior: 0.07, scale: 0.01}
  - {name: radiance in W/m2/sr/um × 1000, units: W/m2/sr/um, prior: 0.01, scale: 0.001}
  - {name: reflectance from 0 to 1, units: reflectance, prior: 0.05, scale: 1}
  - {name: reflectance in percent, units: reflectance, prior: 0.002, scale: 0.01}
  - {name: reflectance × 10, units: reflectance, prior: 0.0005, scale: 0.1}
  - {name: reflectance ÷ 10, units: reflectance, prior: 0.0005, scale: 10}
  - {name: reflectance × 10000, units: reflectance, prior: 0.1, scale: 0.0001}
  - {name: reflectance × 1000, units: surface-reflectance, prior: 0.001, scale: 0.001}
  - {name: reflectance × 32768, units: surface-reflectance, prior: 0.005, scale: 1/32768}
  - {name: reflectance × 65535, units: surface-reflectance, prior: 0.001, scale: 1/65535}
  - {name: Landsat Collection 2 Level-2, units: surface-reflectance, prior: 0.02, scale: 0.0000275, offset: -0.2}
