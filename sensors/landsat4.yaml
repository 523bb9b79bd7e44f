name: landsat4
description: Landsat 4 TM
aliases: [LT04, LT4]
extends: landsat5
responses: responses/landsat4.csv
overpass_time: "9:35"
