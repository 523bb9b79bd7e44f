"""Rewrite the reference of the flags from the commands themselves: python docs/make_flags.py"""

from collections.abc import Iterator
from pathlib import Path

import click

from quac_cli.commands.flags import Flag
from quac_cli.commands.main import quac
from quac_cli.model.option import Group

PAGE = Path(__file__).parent / "reference" / "flags.md"
TOP = """\
<!-- Written by docs/make_flags.py. Edit the commands' help, not this page. -->
# Commands and flags

`quac --version` prints the version. For completion in Bash, add `eval "$(_QUAC_COMPLETE=bash_source quac)"` to
`~/.bashrc`; in Zsh, use `zsh_source`. Fish takes `_QUAC_COMPLETE=fish_source quac | source`.
"""
COMPARING = "Comparing"  # the heading of the flags that only `compare` has


def commands(group: click.Group = quac, path: str = "") -> Iterator[tuple[str, click.Command]]:
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        if isinstance(command, click.Group):
            yield from commands(command, f"{name} ")
        elif command:
            yield path + name, command


def row(*cells: str) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|").replace(" * ", " × ") for cell in cells) + " |"


def command_rows() -> Iterator[str]:
    for name, command in commands():
        arguments = command.collect_usage_pieces(click.Context(command))[1:]
        yield row(f"`{' '.join(['quac', name, *arguments])}`", command.get_short_help_str(200))


def heading_of(option: click.Option) -> str:
    if isinstance(option, Flag):
        return option.group.value
    return COMPARING if option.opts[0].endswith("-bands") else Group.RUNNING.value


def flag_rows(heading: str) -> Iterator[str]:
    """Yield the rows under a heading. A flag has the help of the first command that takes it."""
    takers: dict[str, list[tuple[str, click.Option]]] = {}
    for name, command in commands():
        for option in command.params:
            if isinstance(option, click.Option) and heading_of(option) == heading:
                takers.setdefault(max(option.opts, key=len), []).append((name.split()[0], option))
    for found in takers.values():
        usage, meaning = found[0][1].get_help_record(click.Context(quac)) or ("", "")
        yield row(f"`{usage}`", meaning.replace("  [", " ["), ", ".join(dict.fromkeys(name for name, _ in found)))


def page() -> str:
    lines = [TOP, row("Command", "Purpose"), row("---", "---"), *command_rows()]
    for heading in (*(group.value for group in Group), COMPARING):
        lines += [f"\n## {heading}\n", row("Flag", "Meaning", "Commands"), row(*["---"] * 3), *flag_rows(heading)]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
