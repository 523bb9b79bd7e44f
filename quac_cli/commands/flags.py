"""Click's flags, made from the table of options, and a `--help` that lists them by purpose."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import click

from quac_cli.model import option as kinds
from quac_cli.model.choices import flag_of
from quac_cli.model.number_list import parse_list
from quac_cli.model.option import Group, Kind, Option
from quac_cli.model.paths import as_source, is_url
from quac_cli.options import options_of

Command = TypeVar("Command", bound=Callable[..., Any])

WHOLE_HYPHEN = "\N{NON-BREAKING HYPHEN}"  # Click breaks lines at hyphens, and a flag or a value must stay whole
FLAG_COLUMN = 26  # a longer flag gets a line of its own, which leaves room for the text in 80 columns


class Flag(click.Option):
    """A flag that knows its heading in `--help`."""

    def __init__(self, *arguments: Any, group: Group, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.group = group

    def get_help_extra(self, ctx: click.Context) -> click.types.OptionHelpExtra:
        """Leave out Click's [2<=x<=90]: the help gives a range in words, where that needs saying."""
        extra = super().get_help_extra(ctx)
        extra.pop("range", None)
        return extra


class GroupedHelp(click.Command):
    """A command whose `--help` lists its flags under their headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows: dict[Group, list[tuple[str, str]]] = {group: [] for group in Group}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                rows[parameter.group if isinstance(parameter, Flag) else Group.RUNNING].append(row)
        for group, listed in rows.items():
            if listed:
                with formatter.section(group.value):
                    unbroken = [(flag.ljust(FLAG_COLUMN), text.replace("-", WHOLE_HYPHEN)) for flag, text in listed]
                    formatter.write_dl(unbroken, FLAG_COLUMN)
        formatter.buffer = [part.replace(WHOLE_HYPHEN, "-") for part in formatter.buffer]


class _PathOrUrl(click.Path):
    def convert(self, value: Any, parameter: click.Parameter | None, context: click.Context | None) -> Any:
        return as_source(value) if is_url(str(value)) else super().convert(value, parameter, context)


class _LocalPath(click.Path):
    def convert(self, value: Any, parameter: click.Parameter | None, context: click.Context | None) -> Any:
        if parameter:
            is_flag = isinstance(parameter, click.Option)
            kinds.refuse_url(value, parameter.opts[0] if is_flag else parameter.human_readable_name)
        return super().convert(value, parameter, context)


PATH = _LocalPath(path_type=Path)  # existence is checked later: a missing file is bad input, not wrong usage
SOURCE = _PathOrUrl(path_type=Path)


def flag(*names: str, group: Group, **settings: Any) -> Callable[[Command], Command]:
    """Declare a flag that is a command's own, and no option of a run."""
    return click.option(*names, cls=Flag, group=group, **settings)


def options(command_name: str) -> Callable[[Command], Command]:
    """Give a command the flags of all the options that it takes."""

    def decorate(command: Command) -> Command:
        for option in reversed(options_of(command_name)):
            command = _flag_for(option)(command)
        return command

    return decorate


def display(command: Command) -> Command:
    """Give a command the flags that say what it prints."""
    return as_json(_quiet(_verbose(command)))


as_json = flag("--json", "as_json", group=Group.RUNNING, is_flag=True, help="Print one JSON object on stdout.")
_quiet = flag(
    "-q", "--quiet", group=Group.RUNNING, is_flag=True, help="Print only warnings, errors and a poor verdict."
)
_verbose = flag(
    "-v",
    "--verbose",
    group=Group.RUNNING,
    is_flag=True,
    help="Also print minor notes and each band's gain and offset; in a batch, every scene.",
)


def _flag_for(option: Option[Any]) -> Callable[[Command], Command]:
    flags = (option.flag, flag_of(option.alias)) if option.alias else (option.flag,)
    settings = _click_settings(option.kind)
    return flag(*flags, option.name, group=option.group, help=option.help, metavar=option.kind.metavar, **settings)


def _click_settings(kind: Kind[Any]) -> dict[str, Any]:
    """Return how Click is to read a value of this kind. Any other kind gets the text as it was typed."""
    match kind:
        case kinds.Switch():
            return {"is_flag": True}
        case kinds.ModeOrAmount():
            return {"callback": partial(_word_or_number, kind.values), "default": kind.default, "show_default": True}
        case kinds.Mode():
            choice = click.Choice(kind.values, case_sensitive=False)
            return {"type": choice, "default": kind.default, "show_default": True}
        case kinds.Choice():
            return {"type": click.Choice(kind.values, case_sensitive=False)}
        case kinds.Number():
            return {"type": click.FloatRange(*kind.limits[:2]) if kind.limits and kind.in_usage else float}
        case kinds.Count():
            return {"type": click.IntRange(kind.least) if kind.in_usage else int}
        case kinds.File():
            return {"type": SOURCE if isinstance(kind, kinds.FileOrUrl) else PATH}
        case kinds.Factors():
            return {"callback": _numbers_or_file}
        case kinds.Bounds():
            return {"type": float, "nargs": 4}
        case kinds.KeyValues():
            return {"multiple": True, "callback": _pairs}
    return {}


def _word_or_number(
    words: tuple[str, ...], context: click.Context, parameter: click.Parameter, text: str
) -> str | float:
    if text.lower() in words:
        return text.lower()
    try:
        return float(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not one of {', '.join(map(repr, words))}, or a number.") from None


def _numbers_or_file(context: click.Context, parameter: click.Parameter, text: str | None) -> kinds.GivenNumbers:
    try:
        return None if text is None else parse_list(text)
    except ValueError:
        kinds.refuse_url(text or "", parameter.opts[0])
        if text and os.path.lexists(text):
            return Path(text)
        raise click.BadParameter("give one number, one per band with commas between, or a file that exists") from None


def _pairs(context: click.Context, parameter: click.Parameter, items: tuple[str, ...]) -> dict[str, str]:
    pairs = [item.partition("=") for item in items]
    if not all(key and equals for key, equals, _ in pairs):
        raise click.BadParameter("give KEY=VALUE, as in COMPRESS=ZSTD")
    return {key: value for key, _, value in pairs}
