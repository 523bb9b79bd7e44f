"""ENVI output."""

import threading
from contextlib import suppress
from pathlib import Path
from typing import IO

from quac_cli.errors import OutputError
from quac_cli.formats.cube import INT16_SCALE, NODATA, OutputSpec, Writer
from quac_cli.formats.envi import provenance
from quac_cli.formats.envi.header import braced, format_header, free_text
from quac_cli.formats.envi.map_info import georef_entries
from quac_cli.formats.envi.output_keys import band_lists, description, kept_tags, scene_keys
from quac_cli.formats.envi.raw import AXES, DATA_TYPES, Layout
from quac_cli.formats.handles import HandlePool
from quac_cli.formats.staging import cannot_write
from quac_cli.model.arrays import Array
from quac_cli.model.window import Window


class EnviWriter(Writer):
    """Each window goes straight to its place in the file. `name` is the data file's final name."""

    ordered = False

    def __init__(self, name: Path, data: Path, header: Path, spec: OutputSpec) -> None:
        meta, suffix = spec.meta, name.suffix.lower()[1:]
        interleave = suffix if suffix in AXES else meta.interleave
        self.tile = (1, 1)
        self._name, self._header = name, header
        self._layout = Layout(meta.lines, meta.samples, meta.count, spec.dtype.newbyteorder("<"), interleave)
        placing, warnings = georef_entries(meta.georef, meta.lines, meta.samples)
        entries, made = _entries(spec, self._layout, placing), provenance.encode(spec.provenance)
        tags, no_room = kept_tags(meta, entries)
        self.warnings = (*warnings, *no_room)
        # Our record comes last, so that a header which was cut short is not taken for a whole one.
        self._text = format_header(entries | {key: free_text(value) for key, value in tags.items()} | made)
        self._files: HandlePool[IO[bytes]] = HandlePool(lambda: data.open("r+b", buffering=0))
        self._lock = threading.Lock()
        self._missing = meta.lines * meta.samples
        try:
            with data.open("wb") as file:
                file.truncate(self._layout.size)
        except OSError as error:
            raise cannot_write(name, error) from None

    def write(self, window: Window, pixels: Array) -> None:
        try:
            with self._lock, self._files.borrow() as file:  # threads that wait in the kernel instead would spin
                self._layout.write(file, window, pixels)
                self._missing -= window.shape[0] * window.shape[1]
        except OSError as error:
            raise cannot_write(self._name, error) from None

    def finish(self) -> None:
        if self._missing:
            raise OutputError(f"{self._name} is not whole: {self._missing:,} pixels were never written.")
        try:
            self._files.close()  # a network file system may report a full disk only now
            self._header.write_bytes(self._text.encode(errors="replace"))
        except OSError as error:
            raise cannot_write(self._name, error) from None

    def close(self) -> None:
        with suppress(OSError):
            self._files.close()


def _entries(spec: OutputSpec, layout: Layout, placing: dict[str, str]) -> dict[str, str]:
    entries = {
        "description": free_text(f"{{{description(spec.meta)}}}"),
        "samples": str(layout.samples),
        "lines": str(layout.lines),
        "bands": str(layout.bands),
        "header offset": "0",
        "file type": "ENVI Standard",
        "data type": next(str(code) for code, name in DATA_TYPES.items() if name == layout.dtype.str[1:]),
        "interleave": layout.interleave,
        "byte order": "0",
        "data ignore value": str(NODATA),
    }
    if layout.dtype.kind == "i":
        entries["reflectance scale factor"] = str(INT16_SCALE)
    entries |= placing | scene_keys(spec) | {key: braced(values) for key, values in band_lists(spec).items()}
    if spec.meta.band_names:
        entries["band names"] = braced(spec.meta.band_names)
    return entries
