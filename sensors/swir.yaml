name: swir
description: Short-wave infrared cameras
range_nm: [850, 2700]
