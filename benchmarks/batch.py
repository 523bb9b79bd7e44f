"""Twenty small scenes: a loop that starts `quac correct` for each, against one `quac batch`."""

import argparse
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from quac_cli.machine import available_cores

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
SCENES = 20


def make_archive(folder: Path) -> list[Path]:
    """Half hyperspectral ENVI, half multispectral GeoTIFF."""
    folder.mkdir()
    scenes = []
    for number in range(SCENES):
        names = ("olinda.tif",) if number % 2 else ("indian_pines.img", "indian_pines.hdr")
        copies = [shutil.copyfile(EXAMPLES / name, folder / f"{number:02}_{name}") for name in names]
        scenes.append(copies[-1])
    return scenes


def quac(*arguments: object) -> None:
    done = subprocess.run([sys.executable, "-m", "quac_cli", *map(str, arguments), "-q"], capture_output=True)
    if done.returncode:
        sys.exit(done.stderr.decode(errors="replace"))


def timed(commands: list[tuple[object, ...]], scenes: list[Path], out: Path) -> float:
    out.mkdir()
    began = time.perf_counter()
    for command in commands:
        quac(*command)
    seconds = time.perf_counter() - began
    if missing := [scene.name for scene in scenes if not (out / scene.name).is_file()]:
        sys.exit(f"No output for {', '.join(missing)}.")
    shutil.rmtree(out)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="each times the loop and then the batch (default 3)")
    rounds = parser.parse_args().rounds
    ratios = []
    with tempfile.TemporaryDirectory() as scratch:
        archive, out = Path(scratch, "archive"), Path(scratch, "out")
        scenes = make_archive(archive)
        for _ in range(rounds):
            loop = timed([("correct", scene, out / scene.name) for scene in scenes], scenes, out)
            batch = timed([("batch", archive, "--out-dir", out)], scenes, out)
            ratios.append(loop / batch)
            print(f"loop {loop:5.2f} s   batch {batch:5.2f} s   ratio {ratios[-1]:.1f}")
    print(f"quac batch is {statistics.median(ratios):.1f} times as fast as the loop, on {available_cores()} cores.")


if __name__ == "__main__":
    main()
