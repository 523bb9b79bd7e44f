"""The regions of the solar spectrum that several parts of quac go by, in nm.

A wavelength that serves one test alone is named beside that test.
"""

# Where a band of each colour is looked for.
BLUE_NM = 480
GREEN_NM = 560
RED_NM = 660

VISIBLE_END_NM = 700  # below it leaves are dark, and the path reflectance lies under every pixel
RED_EDGE_NM = (690, 760)  # the reflectance of leaves climbs from the first to the second
RED_EDGE_MIDDLE_NM = 720  # where every band must count as either visible or infrared, this divides them
NEAR_INFRARED_START_NM = 750  # from here on, leaves are bright and water is dark
SHORT_WAVE_INFRARED_START_NM = 1400

# The atmosphere's windows: the ranges in which even a narrow band is clear of the gases' absorptions.
WINDOWS_NM = ((410, 682), (742, 753), (772, 808), (828, 892), (990, 1090), (1200, 1300), (1500, 1760), (2080, 2350))
