"""A command whose --help lists its flags by purpose."""

from __future__ import annotations

import click

GROUPS = {
    "The batch": "--out-dir --files-from --format --gain-offset --reports --update --jobs --scheduler",
    "Bands and sensor": "--sensor --wavelengths --resolution --variable --grid",
    "Calibration and fill": "--units --src-scale --src-offset --src-nodata",
    "Sun, view and ground": "--sun-elevation --time --sun-azimuth --view-zenith --view-azimuth --ground-elevation "
    "--sensor-altitude",
    "The estimate": "--method --library --mask --strict",
    "Known reflectance": "--reference --reference-bands --targets",
    "An uneven atmosphere": "--haze --haze-tile --water-vapour --shadows",
    "Outputs": "--dtype --co --cog --bounds --quality --report --overwrite",
    "Running": "--threads --json --quiet --verbose --help",
}
HEADINGS = {flag: heading for heading, flags in GROUPS.items() for flag in flags.split()}
WHOLE_HYPHEN = "\N{NON-BREAKING HYPHEN}"  # Click breaks lines at hyphens, and a flag or a value must stay whole
FLAG_COLUMN = 26  # a longer flag gets a line of its own, which leaves room for the text in 80 columns


class GroupedHelp(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        rows: dict[str, list[tuple[str, str]]] = {heading: [] for heading in GROUPS}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (row := parameter.get_help_record(ctx)):
                rows[next(HEADINGS[flag] for flag in parameter.opts if flag in HEADINGS)].append(row)
        for heading, listed in rows.items():
            if listed:
                with formatter.section(heading):
                    unbroken = [(flag.ljust(FLAG_COLUMN), text.replace("-", WHOLE_HYPHEN)) for flag, text in listed]
                    formatter.write_dl(unbroken, FLAG_COLUMN)
        formatter.buffer = [part.replace(WHOLE_HYPHEN, "-") for part in formatter.buffer]
