"""Time and peak memory of whole `quac` processes, as Markdown tables.

The programs of a row run in turns, and its ratio is the median of the rounds' ratios, so that a busy machine slows both
sides alike. Files are written to the temporary folder (TMPDIR): flightline-long needs 9 GB there.
"""

import argparse
import json
import platform
import re
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import rasterio
from deliveries import DELIVERIES, Delivery
from granule import write_granule
from tables import table
from workloads import AVIRIS_BANDS, WORKLOADS, Workload

import quac_cli
from quac_cli.machine import available_cores

HERE = Path(__file__).resolve().parent
QUAC = ("-m", "quac_cli")
VARIED = ("aviris", "flightline", "landsat")  # the workloads that are also run with other flags
TIED = ("aviris-bip", "flightline", "flightline-long")
SECTIONS = ("cubes", "deliveries", "emit", "haze", "sky", "reference", "start-up")

Command = Sequence[object]  # the arguments of Python


@dataclass
class Timing:
    seconds: list[float]
    peak: float | None = None  # MiB
    wrote: tuple[str, ...] = ()

    def beside(self, other: "Timing") -> list[object]:
        """Both times, their ratio, and this one's memory."""
        ratio = median(mine / theirs for mine, theirs in zip(self.seconds, other.seconds, strict=True))
        figures = (median(self.seconds), median(other.seconds), ratio)
        return [*(f"{figure:.2f}" for figure in figures), self.peak and round(self.peak)]


def in_turns(commands: dict[str, Command], rounds: int, folder: Path | None = None) -> dict[str, Timing]:
    """Every command finds `folder` without outputs."""
    timings = {name: Timing([]) for name in commands}
    for _ in range(rounds):
        for name, command in commands.items():
            call = [sys.executable, str(HERE / "stopwatch.py"), sys.executable, *map(str, command)]
            done = subprocess.run(call, capture_output=True)
            if done.returncode:
                sys.exit(f"{' '.join(call[2:])} failed:\n{done.stderr.decode(errors='replace')}")
            timing, (seconds, peak) = timings[name], json.loads(done.stdout)
            timing.seconds.append(seconds)
            timing.peak = peak and max(peak, timing.peak or 0)
            timing.wrote = remove_outputs(folder) if folder else ()
    return timings


def remove_outputs(folder: Path) -> tuple[str, ...]:
    outputs = sorted(folder.glob("out*"))
    if not outputs:
        sys.exit("A program ended without writing anything.")
    if (folder / "out.tif").exists():
        with rasterio.open(folder / "out.tif") as image:
            if image.compression is None:
                sys.exit("A GeoTIFF was written uncompressed, so its time cannot be compared with the floor's.")
    for path in outputs:
        path.unlink()
    return tuple(path.name for path in outputs)


def cube_rows(name: str, workload: Workload, rounds: int) -> Iterator[list[object]]:
    with TemporaryDirectory() as folder:
        source = workload.write(Path(folder))
        files = (source, source.with_stem("out"))
        commands: dict[str, Command] = {"quac": (*QUAC, "correct", *files)}
        commands["floor"] = (HERE / "floor.py", *files, workload.columns, AVIRIS_BANDS)
        if name in VARIED:
            commands["quac `--method published`"] = (*commands["quac"], "--method", "published")
        if name == "aviris":
            commands["plain NumPy and `spectral`"] = (HERE / "plain.py", *files)
        timings = in_turns(commands, rounds, Path(folder))
        megabytes = sum(path.stat().st_size for path in Path(folder).iterdir()) / 1e6
    floor, size = timings.pop("floor"), f"{workload.rows} × {workload.columns}, {megabytes:.0f} MB"
    for program, timing in timings.items():
        yield [f"`{name}`", size, program, *timing.beside(floor)]


def delivery_row(name: str, delivery: Delivery, scale: float, rounds: int) -> list[object]:
    with TemporaryDirectory() as folder:
        source, target = delivery(Path(folder), scale), Path(folder, "out.tif")
        quac = (*QUAC, "correct", source, target)
        commands = {"quac": quac, "report": (*quac, "--report", target.with_suffix(".html"))}
        timings = in_turns(commands | {"floor": (HERE / "floor.py", source, target)}, rounds, Path(folder))
        megabytes, with_report = source.stat().st_size / 1e6, timings["report"].peak
    return [
        f"`{name}`",
        f"{megabytes:.0f} MB",
        *timings["quac"].beside(timings["floor"]),
        with_report and round(with_report),
    ]


def emit_rows(scale: float, rounds: int) -> list[list[object]]:
    with TemporaryDirectory() as folder:
        granule, header = write_granule(Path(folder), scale)
        target = header.with_stem("out")
        commands = {grid: (*QUAC, "correct", granule, target, "--grid", grid) for grid in ("map", "sensor")}
        timings = in_turns(commands | {"envi": (*QUAC, "correct", header, target)}, rounds, Path(folder))
    return [[grid, *timings[grid].beside(timings["envi"])] for grid in commands]


def haze_rows(name: str, workload: Workload, rounds: int) -> Iterator[list[object]]:
    with TemporaryDirectory() as folder:
        source = workload.write(Path(folder), "hazy")
        for method in ("refined", "published"):
            uniform = (*QUAC, "correct", source, source.with_stem("out"), "--method", method)
            commands = {"variable": (*uniform, "--haze", "variable"), "uniform": uniform}
            variable, even = in_turns(commands, rounds, Path(folder)).values()
            yield [f"`{name}`", method, "yes" if "out_haze.tif" in variable.wrote else "no", *variable.beside(even)]


def sky_rows(name: str, workload: Workload, rounds: int) -> Iterator[list[object]]:
    for weather in ("cloudy",) if workload.layout == "tif" else ("cloudy", "humid"):
        with TemporaryDirectory() as folder:
            source = workload.write(Path(folder), weather)
            plain = (*QUAC, "correct", source, source.with_stem("out"))
            flags = {"--water-vapour": "variable"}
            if weather == "cloudy":
                flags = {"--shadows": "correct", "--quality": f"{folder}/out_quality.tif"}
            commands = {"plain": plain, **{flag: (*plain, flag, value) for flag, value in flags.items()}}
            timings = in_turns(commands, rounds, Path(folder))
        for flag in flags:
            is_made = len(timings[flag].wrote) > len(timings["plain"].wrote)
            yield [f"`{name}`", f"`{flag}`", "yes" if is_made else "no", *timings[flag].beside(timings["plain"])]


def reference_row(name: str, workload: Workload, rounds: int) -> list[object]:
    with TemporaryDirectory() as folder:
        source = workload.write(Path(folder))
        alone = (*QUAC, "correct", source, source.with_stem("out"))
        commands = {"tied": (*alone, "--reference", workload.write_reference(source)), "alone": alone}
        tied, untied = in_turns(commands, rounds, Path(folder)).values()
    return [f"`{name}`", *tied.beside(untied), untied.peak and round(untied.peak)]


def start_up_rows(rounds: int) -> list[list[object]]:
    commands = {f"`quac {words}`": (*QUAC, *words.split()) for words in ("--version", "sensors list")}
    timings = in_turns(commands | {"imports": ("-c", "import click, rich.console, rich.table")}, rounds)
    return [[name, *timings[name].beside(timings["imports"])] for name in commands]


def hardware() -> str:
    def from_linux(file: str, key: str) -> str:
        found = Path(file).is_file() and re.search(rf"^{key}\s*:\s*(.+)$", Path(file).read_text(), re.MULTILINE)
        return found[1] if found else ""

    processor = from_linux("/proc/cpuinfo", "model name") or platform.processor() or platform.machine()
    memory = from_linux("/proc/meminfo", "MemTotal").removesuffix(" kB")
    return (
        f"{processor}, {available_cores()} cores{f', {int(memory) / 2**20:.0f} GiB' if memory else ''}; "
        f"{platform.system()}, Python {platform.python_version()}, NumPy {np.__version__}, "
        f"GDAL {rasterio.__gdal_version__}, quac {quac_cli.__version__}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    names = [*WORKLOADS, *DELIVERIES]
    parser.add_argument("--workloads", nargs="+", choices=names, default=names, help="default: all")
    parser.add_argument("--sections", nargs="+", choices=SECTIONS, default=SECTIONS, help="default: all")
    parser.add_argument("--rounds", type=int, default=5, help="default: 5")
    parser.add_argument("--scale", type=float, default=1, help="a factor on each workload's height and width")
    arguments = parser.parse_args()
    if arguments.rounds < 1 or not 0 < arguments.scale < np.inf:
        parser.error("--rounds and --scale must be above 0")
    rounds, wanted = arguments.rounds, arguments.workloads
    chosen = {name: WORKLOADS[name].scaled(arguments.scale) for name in wanted if name in WORKLOADS}
    sys.stdout.reconfigure(encoding="utf-8", line_buffering=True)
    print(f"{hardware()} Medians of {rounds} round(s).")
    if "cubes" in arguments.sections:
        rows = [row for name, workload in chosen.items() for row in cube_rows(name, workload, rounds)]
        heads = ["workload", "input", "program", "time, s", "floor, s", "time ÷ floor", "peak, MiB"]
        print(f"\n## Cubes\n\n{table(heads, rows, 3)}")
    if "deliveries" in arguments.sections:
        rows = [delivery_row(name, DELIVERIES[name], arguments.scale, rounds) for name in wanted if name in DELIVERIES]
        heads = ["workload", "archive", "time, s", "floor, s", "time ÷ floor", "peak, MiB", "with `--report`, MiB"]
        print(f"\n## Deliveries\n\n{table(heads, rows, 2)}")
    if "emit" in arguments.sections:
        heads = ["`--grid`", "NetCDF, s", "ENVI, s", "NetCDF ÷ ENVI", "peak, MiB"]
        print(f"\n## EMIT\n\n{table(heads, emit_rows(arguments.scale, rounds))}")
    if "haze" in arguments.sections:
        rows = [row for name in VARIED if name in chosen for row in haze_rows(name, chosen[name], rounds)]
        heads = ["workload", "method", "map made", "variable, s", "uniform, s", "variable ÷ uniform", "peak, MiB"]
        print(f"\n## Haze\n\n`--haze variable` under a synthetic veil.\n\n{table(heads, rows, 3)}")
    if "sky" in arguments.sections:
        rows = [row for name in VARIED if name in chosen for row in sky_rows(name, chosen[name], rounds)]
        heads = ["workload", "flag", "map made", "with, s", "without, s", "with ÷ without", "peak, MiB"]
        print(f"\n## Clouds and water vapour\n\n{table(heads, rows, 3)}")
    if "reference" in arguments.sections:
        rows = [reference_row(name, chosen[name], rounds) for name in TIED if name in chosen]
        heads = ["workload", "with, s", "without, s", "with ÷ without", "peak with, MiB", "peak without, MiB"]
        print(f"\n## Reference\n\n{table(heads, rows)}")
    if "start-up" in arguments.sections:
        heads = ["command", "time, s", "importing Click and Rich, s", "time ÷ imports", "peak, MiB"]
        print(f"\n## Start-up\n\n{table(heads, start_up_rows(rounds))}")


if __name__ == "__main__":
    main()
