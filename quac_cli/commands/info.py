from pathlib import Path
from typing import Any

import click

from quac_cli.commands import flags
from quac_cli.commands.display import print_json, printable
from quac_cli.commands.grouped_help import GroupedHelp

SHOWN_VALUES = 13


@click.command(cls=GroupedHelp)
@click.argument("source", metavar="IN", type=flags.SOURCE)
@flags.describing
@flags.geometry
@flags.as_json
def info(source: Path, as_json: bool, **options: Any) -> None:
    """Show what quac makes of a file. Reads no pixels.

    \b
    Example:
      quac info in.hdr --json
    """
    from quac_cli.model.options import Options
    from quac_cli.pipeline.info import file_info

    fields = file_info(source, Options(**options))
    if as_json:
        print_json(fields)
        return
    for key, value in fields.items():
        for line in value if key in ("notes", "warnings") else [_shown(value)]:
            click.echo(click.style(f"{key:18}", bold=True) + printable(line))


def _shown(value: object) -> str:
    if isinstance(value, list | tuple):
        shown = value if len(value) <= SHOWN_VALUES else [*value[:3], "...", *value[-3:]]
        return ", ".join(map(_shown, shown)) or "none"
    return "unknown" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
