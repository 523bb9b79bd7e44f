"""OUT.tif and OUT.hdr have one name for their tables, so one must not lose its table to the other."""

import os
from pathlib import Path

from quac_cli.errors import OutputError
from quac_cli.formats.siblings import TIFF_SUFFIXES, existing
from quac_cli.formats.tables.gain_offset_csv import table_path, table_text
from quac_cli.formats.writing import output_files, read_provenance
from quac_cli.model.gain_offset import GainOffset


def check_shared_table(target: Path, table: GainOffset) -> list[str]:
    """Refuse to replace another output's table with a different one; warn where both outputs have shared it."""
    path, own = table_path(target), output_files(target)[-1]
    found = existing(target.parent, [target.stem + suffix for suffix in (".hdr", *TIFF_SUFFIXES)])
    remade = os.path.isfile(own)  # noqa: PTH113 (Path.is_file raises on a name that is too long)
    others = [image for image in found if not (remade and image.samefile(own)) and read_provenance(image)]
    if not others or not path.is_file() or path.read_bytes() == table_text(table).encode():
        return []
    if remade and read_provenance(own):
        return [f"{path.name} was also the table of {others[0].name}, and no longer describes that image."]
    raise OutputError(
        f"{path} is the table of {others[0]}, and {target} would replace it with a different one. "
        f"Choose another name for the output, or remove {others[0].name} first."
    )
