"""Check the refined method's constants by leaving one scene out, and print a Markdown table.

Each constant is tried as shipped, at 2/3 and at 3/2, with the others as shipped. For each scene in turn, the value that
does best on the other scenes is scored on that one. If the held-out error is much below the shipped value's, the
constant is badly set; if it is much above, the shipped value owes its score to particular scenes.
"""

import argparse
import importlib
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
from cases import UNEVEN_GROUPS, Case, add_data_arguments, generator, list_cases, load_cases
from scores import error, save
from tables import table

import quac_cli

FACTORS = (1, 2 / 3, 3 / 2)  # the shipped value comes first, and so wins a tie
SAMPLE_SIDE = 64
PACKAGE = "quac_cli.engine"
BY_SUN, BY_SCENE, BY_RECOGNITION = ("calibrated",), ("scrambled",), ("bare",)


@dataclass(frozen=True)
class Constant:
    """One constant of the engine, and the range in which it makes sense."""

    module: str
    name: str
    forms: tuple[str, ...]  # those whose result rests on it most directly
    least: float = 0
    most: float = np.inf

    def value(self, factor: float = 1) -> float:
        """Return the shipped value times a factor, kept within that range."""
        shipped = getattr(importlib.import_module(f"{PACKAGE}.{self.module}"), self.name)
        return shipped if factor == 1 else min(max(shipped * factor, self.least), self.most)

    @contextmanager
    def scaled(self, factor: float) -> Iterator[None]:
        """Scale the constant for a while, in its own module and in each that has imported it by name."""
        shipped, value = self.value(), self.value(factor)
        with ExitStack() as stack:
            for name, module in list(sys.modules.items()):
                if name.startswith("quac_cli.") and vars(module).get(self.name) is shipped:
                    stack.enter_context(patch.object(module, self.name, value))
            yield


CONSTANTS = (
    Constant("atmosphere.weather", "USUAL_AOT", BY_SUN),
    Constant("atmosphere.weather", "LOG_AOT_DEVIATION", BY_SUN),
    Constant("refined.likelihood", "DARK_REFLECTANCE", BY_SUN),
    Constant("refined.likelihood", "DARK_REFLECTANCE_PER_CONTRAST", BY_SUN),
    Constant("refined.likelihood", "NOISE_MARGIN", BY_SUN),
    Constant("refined.likelihood", "DARK_CORRELATION_LENGTH", BY_SUN),
    Constant("refined.likelihood", "INDEPENDENT_LOG_DEVIATION", BY_SUN),
    Constant("refined.calibrated", "VEGETATION_DEVIATION", BY_SUN),
    Constant("refined.calibrated", "USUAL_AT_2200", BY_SUN),
    Constant("refined.calibrated", "LEAST_NDVI", BY_SUN),
    Constant("refined.calibrated", "GLINT_DEVIATION", BY_SUN),
    Constant("atmosphere.scattering", "AEROSOL_SCALE_HEIGHT_KM", BY_SUN),
    Constant("atmosphere.scattering", "NEARBY_FRACTION", BY_SUN, most=1),
    Constant("atmosphere.weather", "USUAL_WATER", BY_SUN),
    Constant("atmosphere.gases", "GROUND_DEVIATION", BY_SUN),
    Constant("atmosphere.polishing", "DEPTH_ERROR", BY_SUN),
    Constant("refined.cover", "WATER_TO_LAND", BY_SCENE),
    Constant("refined.cover", "CLOUD_TO_LAND_BLUE", BY_SCENE),
    Constant("refined.cover", "EXTREME_FRACTION", BY_SCENE, most=0.5),
    Constant("refined.cover", "BARREN_SOIL_FRACTION", BY_SCENE, most=1),
    Constant("refined.cover", "BARE_RED_POSITION", BY_SCENE, most=1),
    Constant("refined.in_scene", "GREENEST_TO_CANOPY", BY_SCENE, least=1),
    Constant("refined.in_scene", "SHADE_COEFFICIENT", BY_SCENE),
    Constant("refined.in_scene", "BAREST_SOIL_FRACTION", BY_SCENE, most=1),
    Constant("refined.in_scene", "ENDMEMBERS_TO_REFERENCE", BY_SCENE, most=1),
    Constant("refined.in_scene", "VISIBLE_DARK_FRACTION", BY_SCENE, most=1),
    Constant("refined.in_scene", "INFRARED_DARK_FRACTION", BY_SCENE, most=1),
    Constant("refined.in_scene", "WATER_DARK_FRACTION", BY_SCENE, most=1),
    Constant("refined.in_scene", "BRIGHTNESS_DEVIATION", BY_RECOGNITION),
    Constant("refined.in_scene", "COLOUR_DEVIATION", BY_RECOGNITION),
    Constant("atmosphere.grid", "TYPICAL_SUN_ELEVATION", BY_RECOGNITION, most=90),
)


@dataclass(frozen=True)
class Trial:
    """Pixels drawn from one case in one form, as a file."""

    scene: str
    form: str
    header: Path
    options: dict
    pixels: np.ndarray
    truth: np.ndarray
    scored: np.ndarray

    def error(self) -> float:
        """Correct the pixels with the constants as they now are, and return the error."""
        correction = quac_cli.fit_files(self.header, threads=1, **self.options)
        return error(np.nan_to_num(correction.apply(self.pixels)[..., self.scored]), self.truth)


def draw(case: Case, form: str, header: Path) -> Trial:
    """Draw pixels of known reflectance from a case, and write them as a small image."""
    known = np.flatnonzero(case.known)
    side = min(SAMPLE_SIDE, int(len(known) ** 0.5))
    places = np.unravel_index(generator(case.name).choice(known, (side, side), replace=False), case.known.shape)
    whole = case.image(form)
    image = replace(whole, pixels=whole.pixels[places].astype(np.float32), valid=whole.valid[places])
    image.write(header)
    truth = case.truth[places][..., case.scored]
    return Trial(case.scene, form, header, image.options, image.pixels, truth, case.scored)


def leave_one_out(errors: np.ndarray, scenes: Sequence[str]) -> tuple[np.ndarray, dict[str, int]]:
    """Return each run's error at the value that the other scenes choose, and those choices.

    `errors` is (values, runs). The choice is by the mean logarithm of the error, in which each scene counts once.
    """
    names, members = np.unique(scenes, return_inverse=True)
    by_scene = np.array([np.log(errors[:, members == scene]).mean(axis=1) for scene in range(len(names))])
    choices = np.array([np.delete(by_scene, scene, axis=0).mean(axis=0).argmin() for scene in range(len(names))])
    return errors[choices[members], np.arange(len(members))], dict(zip(names.tolist(), choices.tolist(), strict=True))


def check(constant: Constant, trials: Sequence[Trial], shipped: Sequence[float]) -> dict:
    """Try one constant at each factor, and return its record."""
    used = [number for number, trial in enumerate(trials) if trial.form in constant.forms]
    errors, scenes = [[shipped[number] for number in used]], [trials[number].scene for number in used]
    for factor in FACTORS[1:]:
        with constant.scaled(factor):
            errors.append([trials[number].error() for number in used])
    held_out, choices = leave_one_out(np.array(errors), scenes)
    return {
        "constant": f"{constant.module}.{constant.name}",
        "forms": constant.forms,
        "values": [constant.value(factor) for factor in FACTORS],
        "scenes": scenes,
        "errors": errors,
        "held_out": held_out.tolist(),
        "choices": choices,
    }


def report(records: Sequence[dict]) -> str:
    """Return the records as a Markdown table."""
    rows = []
    for one in records:
        shipped, lower, higher = np.median(one["errors"], axis=1).tolist()
        choices = list(one["choices"].values())
        values = ", ".join(f"{value:.3g}" for value in sorted(one["values"]))
        folds = " / ".join(str(choices.count(choice)) for choice in (1, 0, 2))
        held_out = float(np.median(one["held_out"]))
        rows.append([f"`{one['constant']}`", ", ".join(one["forms"]), values, lower, shipped, higher, held_out, folds])
    heads = ["constant", "form", "values", "lower", "shipped", "higher", "held out", "folds: lower / shipped / higher"]
    return f"Median error in %, on at most {SAMPLE_SIDE**2} pixels of each case.\n\n{table(heads, rows, 3)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_arguments(parser)
    names = [constant.name for constant in CONSTANTS]
    parser.add_argument("--constants", nargs="+", choices=names, default=names, metavar="NAME", help="default: all")
    arguments = parser.parse_args()
    constants = [constant for constant in CONSTANTS if constant.name in arguments.constants]
    forms = sorted({form for constant in constants for form in constant.forms})
    rows = [row for row in list_cases(arguments.data, arguments.match) if row["group"] not in UNEVEN_GROUPS]
    if len({row["scene"] for row in rows}) < 2:
        sys.exit("Leaving one scene out takes at least two scenes under even haze; widen --match.")
    with TemporaryDirectory() as folder:
        cases = enumerate(load_cases(arguments.data, rows))
        trials = [draw(case, form, Path(folder, f"{form}{number}.hdr")) for number, case in cases for form in forms]
        shipped, records = [trial.error() for trial in trials], []
        for number, constant in enumerate(constants, 1):
            print(f"{number}/{len(constants)} {constant.name}", file=sys.stderr)
            records.append(check(constant, trials, shipped))
    save(arguments.json, records)
    print(report(records))


if __name__ == "__main__":
    main()
