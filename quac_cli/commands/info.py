from pathlib import Path
from typing import Any

import click

from quac_cli.commands import flags
from quac_cli.commands.terminal import print_json, say
from quac_cli.options import Options

SHOWN_VALUES = 13
KEY_WIDTH = 18


@click.command(cls=flags.GroupedHelp)
@click.argument("source", metavar="IN", type=flags.SOURCE)
@flags.options("info")
@flags.as_json
def info(source: Path, as_json: bool, **given: Any) -> None:
    """Show a file's bands, calibration and geometry.

    They are shown as quac reads them, with the flags applied. No pixels are read.

    \b
    Example:
      quac info in.hdr --json
    """
    from quac_cli.pipeline.info import file_info

    fields = file_info(source, Options(**given))
    if as_json:
        print_json(fields)
        return
    del fields["note_codes"], fields["warning_codes"]
    remarks = {"note": fields.pop("notes"), "warning": fields.pop("warnings")}
    for key, value in fields.items():
        say(key, _shown(value), indent=KEY_WIDTH, err=False)
    for label, sentences in remarks.items():
        for sentence in sentences:
            say(label, sentence, indent=KEY_WIDTH, err=False)


def _shown(value: object) -> str:
    if isinstance(value, list | tuple):
        shown = value if len(value) <= SHOWN_VALUES else [*value[:3], "...", *value[-3:]]
        return ", ".join(map(_shown, shown)) or "none"
    return "unknown" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
