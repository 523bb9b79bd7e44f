"""The command that a report records."""

import os
from pathlib import Path

from quac_cli.options import Options
from quac_cli.pipeline.record import record_of


def test_a_name_that_begins_with_a_dash_does_not_become_a_flag():
    words = record_of("fit", [Path("./-3.2_36.8.tif"), Path("out.csv")], Options()).command.split()
    assert words == ["quac", "fit", f".{os.sep}-3.2_36.8.tif", "out.csv"]
