name: landsat4
description: Landsat 4 TM
aliases: [LT04, LT4]
extends: landsat5
