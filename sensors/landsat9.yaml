name: landsat9
description: Landsat 9 OLI-2
aliases: [OLI-2, LC09]
extends: landsat8
responses: responses/landsat9.csv
