"""Install from a built wheel and from the git URL, and correct the examples outside the checkout."""

import json
import shutil
import subprocess
import sys
import venv
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]


def check(requirement: str, folder: Path) -> None:
    def run(program: str, *arguments: str) -> str:
        call = [folder / "venv" / "bin" / program, *arguments]
        return subprocess.run(call, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout

    shutil.copytree(ROOT / "examples", folder)
    venv.create(folder / "venv", with_pip=True)
    run("python", "-m", "pip", "install", "--quiet", "--no-compile", requirement)
    for source, target, sensor in (("indian_pines.hdr", "a.hdr", "aviris"), ("olinda.tif", "b.tif", "landsat7")):
        found = json.loads(run("quac", "correct", source, target, "--json", "--quiet", "--report", f"{target}.html"))[
            "sensor"
        ]
        if found != sensor:
            sys.exit(f"{requirement}: {source} was taken for {found}, not {sensor}")
    print(f"{requirement} works outside the checkout")


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        subprocess.run([sys.executable, "-m", "build", "--outdir", name, ROOT], check=True, stdout=subprocess.DEVNULL)
        check(str(next(Path(name).glob("*.whl"))), Path(name, "wheel"))
        check(f"git+{ROOT.as_uri()}", Path(name, "git"))
