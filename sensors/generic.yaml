name: generic
description: Any bands between 350 and 2600 nm
# Every other profile takes from this one what it leaves out. The values are those of Bernstein et al. (2012).
solar_temperature: 4500
selection_nm: [1040, 1240, 1640, 2200]  # one in each window of the short-wave infrared
vegetation:
  - {name: NDVI, first_nm: 850, second_nm: 650, threshold: 0.17}
  - {name: leaf water, first_nm: 1300, second_nm: 1500, threshold: 0.17}
filters:  # the paper's thresholds run from 0.3 to 0.5
  - {name: mud, first_nm: 795, second_nm: 990, threshold: 0.4}
  - {name: thick mud, first_nm: 1000, second_nm: 1600, threshold: 0.4}
