name: vnir
description: Visible and near-infrared cameras
range_nm: [300, 1100]
selection_nm: [480, 560, 660, 860]
