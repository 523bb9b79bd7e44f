"""The accuracy of quac against known surface reflectance, as Markdown tables.

Error is the sum of |estimate - truth| over the sum of the truth, across valid pixels and window bands.
"""

import argparse
import sys
from collections.abc import Iterator, Sequence
from itertools import product
from pathlib import Path
from statistics import mean, median
from tempfile import TemporaryDirectory

from anchors import ANCHORS
from cases import FORMS, UNEVEN_GROUPS, Case, add_data_arguments, list_cases, load_cases
from images import FAILED
from scores import BLOCK, FEWEST_BLOCKS, FIELD_SCENE, baselines, coverage, field_error, level_ratio, save, score
from tables import table

RUNS = {
    "refined": {},
    "published": {"method": "published"},
    "variable": {"haze": "variable"},
    "published variable": {"method": "published", "haze": "variable"},
}
LOCAL_RUNS = {"shadow": {"shadows": "correct"}, "vapour": {"water_vapour": "variable"}}  # by the group that needs it
HAZE_GROUP, EVEN_GROUPS = "haze", ("real", "multispectral")
ANCHORED_FORMS = ("scrambled", "calibrated")
COVERED_RUNS = (*product(["refined"], FORMS), *product(ANCHORS, ["scrambled"]), ("published", "bare"))
CLOSE = 15  # %: the error that a good run should stay within
FIGURES = ("uneven", "error")
WORST_SHOWN = 3


class Records(list[dict]):
    """A dictionary for each run."""

    def where(self, **wanted: object) -> "Records":
        return Records(one for one in self if wanted.items() <= one.items())

    def median(self, figure: str = "error", **wanted: object) -> float | None:
        values = [one[figure] for one in self.where(**wanted)]
        return median(values) if values else None

    def groups(self) -> list[str]:
        return list(dict.fromkeys(one["group"] for one in self))


def runs_for(section: str, group: str) -> set[tuple[str, str]]:
    """The runs and forms that a section shows of a group."""
    if section == "anchors":
        return set() if group in UNEVEN_GROUPS else set(product(ANCHORS, ANCHORED_FORMS))
    if section == "bands":
        return set() if group in UNEVEN_GROUPS else set(COVERED_RUNS)
    if section == "local":
        return set(product(("refined", group), FORMS)) if group in LOCAL_RUNS else set()
    if section == "baselines":
        return {("published", "bare"), ("refined", "bare"), ("refined", "calibrated")}
    if section == "bounds":
        runs = ("refined", "published")
    elif section == "haze":
        runs = RUNS if group == HAZE_GROUP else ("refined", "variable") if group in EVEN_GROUPS else ()
    else:
        runs = () if section == "field" or (section in ("worst", "drift") and group in UNEVEN_GROUPS) else ("refined",)
    return {(run, form) for run in runs for form in FORMS}


def measure(case: Case, sections: Sequence[str]) -> Iterator[dict]:
    """Each run is made once, however many sections show it."""
    about = {"group": case.group, "case": case.name}
    if "baselines" in sections:
        yield from (about | {"run": name, "error": value} for name, value in baselines(case).items())
    for run, form in sorted(set().union(*(runs_for(section, case.group) for section in sections))):
        image = case.image(form)
        with TemporaryDirectory() as folder:
            result, told = image.corrected(
                **({run: ANCHORS[run](case, Path(folder))} if run in ANCHORS else (RUNS | LOCAL_RUNS)[run])
            )
        covered = coverage(case, result, told.pop("uncertainty"))
        yield about | {"run": run, "form": form} | told | score(case, result) | covered
        if "drift" in sections and (run, form) in runs_for("drift", case.group):
            ratio = level_ratio(image, result, case.scored)
            if ratio is not None:
                yield about | {"run": "averaged", "form": form, "ratio": ratio, "drift": 100 * abs(ratio - 1)}


def errors(records: Records) -> str:
    runs = records.where(run="refined")
    rows = [
        [group, len(runs.where(group=group, form="bare")), *(runs.median(group=group, form=form) for form in FORMS)]
        for group in runs.groups()
    ]
    return "Median error of the refined method, %.\n\n" + table(["group", "cases", *FORMS], rows)


def beside_baselines(records: Records) -> str:
    columns = {
        "no correction": {"run": "none"},
        "dark-object subtraction": {"run": "dos1"},
        "published, bare": {"run": "published", "form": "bare"},
        "refined, bare": {"run": "refined", "form": "bare"},
        "refined, calibrated": {"run": "refined", "form": "calibrated"},
        "best possible line": {"run": "line"},
    }
    rows = [
        [group, *(records.median(group=group, **column) for column in columns.values())]
        for group in records.where(run="none").groups()
    ]
    return "Median error, %. The first two columns are given the calibration.\n\n" + table(["group", *columns], rows)


def worst(records: Records) -> str:
    rows = []
    for form in FORMS:
        runs = [one for one in records.where(run="refined", form=form) if one["group"] not in UNEVEN_GROUPS]
        runs.sort(key=lambda one: -one["error"])
        rows += [[form, f"`{one['case']}`", one["verdict"], one["error"]] for one in runs[:WORST_SHOWN]]
    return "The worst runs under an even atmosphere.\n\n" + table(["form", "case", "verdict", "error, %"], rows, 3)


def verdicts(records: Records) -> str:
    runs, rows = records.where(run="refined"), []
    for verdict in ("good", "fair", "poor", FAILED):
        if values := [one["error"] for one in runs.where(verdict=verdict)]:
            close = 100 * sum(value <= CLOSE for value in values) / len(values)
            rows.append([verdict, len(values), median(values), close, max(values)])
    calibrated = runs.where(form="calibrated")
    good = len(calibrated.where(verdict="good"))
    heads = ["verdict", "runs", "median error, %", f"share within {CLOSE} %, %", "worst error, %"]
    share = f"{good} of {len(calibrated)} calibrated runs ({100 * good / len(calibrated):.0f} %) are `good`."
    return f"The refined method in all forms. {share}\n\n{table(heads, rows)}"


def bounds(records: Records) -> str:
    rows = []
    for run, form in product(("refined", "published"), FORMS):
        if runs := [one for one in records.where(run=run, form=form) if one["bound"]]:
            held = 100 * sum(one["error"] <= one["bound"] for one in runs) / len(runs)
            rows.append([run, form, len(runs), held, median(one["bound"] / one["error"] for one in runs)])
    heads = ["method", "form", "runs", "within the bound, %", "median of bound ÷ error"]
    return "How often the error bound holds.\n\n" + table(heads, rows, 2)


def bands(records: Records) -> str:
    even = Records(one for one in records if one.get("group") not in UNEVEN_GROUPS)
    kinds = {"real": even.where(group="real"), "simulated": Records(one for one in even if one.get("group") != "real")}
    rows = [
        [kind, run, form, len(runs), *(mean(one[share] for one in runs) for share in ("within one", "within two"))]
        for (kind, some), (run, form) in product(kinds.items(), COVERED_RUNS)
        if (runs := some.where(run=run, form=form))
    ]
    heads = ["scenes", "run", "form", "runs", "within one, %", "within two, %"]
    return "How often a band's error is within its standard deviations.\n\n" + table(heads, rows, 3)


def field(records: Records) -> str:
    for one in records.where(run="field"):
        return f"The error against field spectra is {one['error']:.1f} % (verdict: {one['verdict']})."
    return f"Not measured: the data folder has no {FIELD_SCENE.as_posix()}."


def drift(records: Records) -> str:
    rows = []
    for form in FORMS:
        if runs := records.where(run="averaged", form=form):
            drifts = [one["drift"] for one in runs]
            within = sum(value < 10 for value in drifts)
            rows.append([form, len(runs), f"{runs.median('ratio'):.3f}", median(drifts), within, max(drifts)])
    heads = ["form", "cases", "median ratio", "median drift, %", "cases under 10 %", "worst drift, %"]
    return (
        f"Mean reflectance of a scene averaged in blocks of {BLOCK} × {BLOCK}, over that of the full scene, for scenes "
        f"of at least {FEWEST_BLOCKS} blocks. Drift is the ratio's distance from 1.\n\n{table(heads, rows)}"
    )


def haze(records: Records) -> str:
    veiled, changes = records.where(group=HAZE_GROUP), []
    rows = [
        [RUNS[run].get("method", "refined"), RUNS[run].get("haze", "uniform")]
        + [veiled.median(figure, run=run, form=form) for figure in FIGURES for form in FORMS]
        for run in ("published", "published variable", "refined", "variable")
    ]
    for group in (group for group in EVEN_GROUPS if records.where(group=group)):
        for form in FORMS:
            uniform, variable = (records.median(group=group, form=form, run=run) for run in ("refined", "variable"))
            changes.append([group, form, uniform, variable, f"{variable - uniform:+.1f}"])
    heads = ["method", "`--haze`", *(f"{figure}, {form}" for figure in FIGURES for form in FORMS)]
    return (
        f"Medians under uneven haze, %. Uneven is the error that the best line in each band would leave.\n\n"
        f"{table(heads, rows, 2)}\n\nMedian error under even haze, %.\n\n"
        + table(["group", "form", "uniform", "variable", "change"], changes, 2)
    )


def local(records: Records) -> str:
    rows = [
        [
            group,
            flag,
            *(records.median(figure, group=group, run=run, form=form) for figure in FIGURES for form in FORMS),
        ]
        for group in LOCAL_RUNS
        for run, flag in (("refined", "no"), (group, "yes"))
    ]
    heads = ["group", "its flag", *(f"{figure}, {form}" for figure in FIGURES for form in FORMS)]
    return "Medians with `--shadows correct` or `--water-vapour variable`, and without, %.\n\n" + table(heads, rows, 2)


def anchors(records: Records) -> str:
    columns = [{"run": run, "form": form} for form in ANCHORED_FORMS for run in ANCHORS]
    rows = [
        [group, *(records.median(group=group, **column) for column in columns)]
        for group in records.where(run="reference").groups()
    ]
    held = [[one["error"] <= (one["bound"] or 0) for one in records.where(**column)] for column in columns]
    rows.append(["runs within the bound, %", *(100 * sum(some) / len(some) if some else None for some in held)])
    heads = ["group", *(f"`--{column['run']}`, {column['form']}" for column in columns)]
    return "Median error with outside knowledge, %.\n\n" + table(heads, rows)


SECTIONS = {
    "errors": errors,
    "baselines": beside_baselines,
    "worst": worst,
    "verdicts": verdicts,
    "bounds": bounds,
    "field": field,
    "drift": drift,
    "haze": haze,
    "local": local,
    "anchors": anchors,
    "bands": bands,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_data_arguments(parser)
    parser.add_argument("--sections", nargs="+", choices=SECTIONS, default=list(SECTIONS), help="default: all")
    arguments = parser.parse_args()
    sections, records = arguments.sections, Records()
    listed = list_cases(arguments.data, arguments.match)
    needed = [row for row in listed if any(runs_for(section, row["group"]) for section in sections)]
    for number, case in enumerate(load_cases(arguments.data, needed), 1):
        print(f"{number}/{len(needed)} {case.name}", file=sys.stderr)
        records.extend(measure(case, sections))
    if "field" in sections and (arguments.data / FIELD_SCENE).is_dir():
        records.append({"case": FIELD_SCENE.name, "run": "field"} | field_error(arguments.data))
    save(arguments.json, records)
    sys.stdout.reconfigure(encoding="utf-8")
    print("\n\n".join(f"## {section.capitalize()}\n\n{SECTIONS[section](records)}" for section in sections))
    if failed := records.where(verdict=FAILED):
        sys.exit(f"{len(failed)} run(s) failed, and count as 100 % error.")


if __name__ == "__main__":
    main()
