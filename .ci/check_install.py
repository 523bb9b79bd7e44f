"""Install from a wheel, from the git URL and as editable, and correct the examples outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = (("indian_pines.hdr", "a.hdr", "aviris"), ("olinda.tif", "b.tif", "landsat7"))
PRINT_LIBRARY = "from quac_cli.model.paths import shipped_folder; print(shipped_folder('reference_library'))"
LOADS_YAML = "import sys, quac_cli.catalog.profiles as catalog; catalog.list_profiles(); print('yaml' in sys.modules)"


def run(folder: Path, program: str, *arguments: str) -> str:
    """Without PYTHONPATH, through which the checkout could stand in for the install."""
    environment = {key: value for key, value in os.environ.items() if key not in ("PYTHONPATH", "QUAC_SENSOR_PATH")}
    call = [folder / "venv" / "bin" / program, *arguments]
    return subprocess.run(call, cwd=folder, env=environment, check=True, stdout=subprocess.PIPE, text=True).stdout


def check_data(folder: Path, home: Path) -> None:
    """The catalog is whole, and it and the library lie under `home`."""
    profiles = [Path(one["source"]) for one in json.loads(run(folder, "quac", "sensors", "list", "--json"))["sensors"]]
    if missing := {path.name for path in ROOT.glob("sensors/*.yaml")} - {path.name for path in profiles}:
        sys.exit(f"{folder.name}: the catalog lacks {', '.join(sorted(missing))}")
    library = Path(run(folder, "python", "-c", PRINT_LIBRARY).strip())
    for path in (library, *profiles):
        if not (path.exists() and path.resolve().is_relative_to(home.resolve())):
            sys.exit(f"{folder.name}: {path} is missing, or outside {home}")


def check_examples(folder: Path) -> None:
    for source, target, sensor in EXAMPLES:
        printed = run(folder, "quac", "correct", source, target, "--json", "--quiet", "--report", f"{target}.html")
        if (found := json.loads(printed)["sensor"]) != sensor:
            sys.exit(f"{folder.name}: {source} was taken for {found}, not {sensor}")


def check(folder: Path, *requirement: str) -> None:
    shutil.copytree(ROOT / "examples", folder)
    venv.create(folder / "venv", with_pip=True)
    run(folder, "python", "-m", "pip", "install", "--quiet", "--no-compile", *requirement)
    check_data(folder, ROOT if "--editable" in requirement else folder)
    if "--editable" not in requirement and run(folder, "python", "-c", LOADS_YAML).strip() != "False":
        sys.exit(f"{folder.name}: the profiles that the build parsed are not all used")
    check_examples(folder)
    print(f"{folder.name}: works outside the checkout")


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        # `build` makes the wheel from the sdist, so this checks both.
        subprocess.run([sys.executable, "-m", "build", "--outdir", name, ROOT], check=True, stdout=subprocess.DEVNULL)
        check(Path(name, "wheel"), str(next(Path(name).glob("*.whl"))))
        check(Path(name, "git"), f"git+{ROOT.as_uri()}")
        check(Path(name, "editable"), "--editable", str(ROOT))
