"""From scenes to jobs. Whatever would spoil the whole run is refused here, before any work."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from quac_cli.batch.digests import files_of, named_files, settings_digest
from quac_cli.batch.inputs import FoundScene, SceneSearch
from quac_cli.batch.job import Job
from quac_cli.batch.marks import REPORT_ENDING
from quac_cli.corrections.interface import MapFile
from quac_cli.errors import InputError, OutputError
from quac_cli.formats.outputs.maps import map_files
from quac_cli.formats.outputs.table import read_table
from quac_cli.formats.siblings import TIFF_SUFFIXES
from quac_cli.model.paths import Url
from quac_cli.model.version import __version__
from quac_cli.options import Options

SUFFIXES = {"envi": ".hdr", "gtiff": ".tif"}


@dataclass(frozen=True)
class Request:
    """What `quac batch` was asked to do."""

    paths: Sequence[Path]
    out_dir: Path
    options: Options
    format: str | None = None  # a key of SUFFIXES; None follows each input
    table: Path | None = None
    reports: bool = False
    update: bool = False


@dataclass(frozen=True)
class Plan:
    """The jobs of a batch, and what was found that gives none."""

    out_dir: Path
    jobs: list[Job]
    unsearched: list[FoundScene]  # folders that could not be listed
    clashing: list[FoundScene]  # scenes whose outputs have no name of their own
    left_out: dict[Path, str]

    @property
    def refused(self) -> list[FoundScene]:
        return [*self.unsearched, *self.clashing]


def make_plan(request: Request) -> Plan:
    """Find the scenes, and give each a job with outputs of its own."""
    _check_sensor(request.options)
    _check_quality(request.options)
    if isinstance(request.options.reference, Url):
        raise InputError("A batch would download its --reference for each scene. Download it once, and name the file.")
    maps = _check_table(request.table)
    aids = [part for named in named_files(request.options, request.table).items() for part in files_of(*named)]
    search = SceneSearch(request.out_dir, aids)
    search.add(request.paths)
    if not search.sources:
        raise InputError(_nothing_found(request, search))
    scenes = [source for source in search.sources if not source.fault]
    # Creation options are for the GeoTIFFs of a mixed archive.
    options = {".tif": request.options, ".hdr": request.options.replace(creation_options={})}
    settings = {suffix: settings_digest(one, request.table) for suffix, one in options.items()}
    if request.options.cog and request.format == "envi":
        raise OutputError("--cog is for GeoTIFF, and --format envi was given. Leave out one of the two.")
    suffixes = [
        SUFFIXES[request.format or ("envi" if source.is_envi and not request.options.cog else "gtiff")]
        for source in scenes
    ]
    if request.options.creation_options and scenes and ".tif" not in suffixes:
        raise OutputError("--co is for GeoTIFF, and every output would be ENVI. Leave it out, or add --format gtiff.")
    jobs = [_job(one, end, options[end], settings[end], request) for one, end in zip(scenes, suffixes, strict=True)]
    jobs = [replace(job, table_maps=maps) for job in jobs] if maps else jobs
    search.protect_from(path for job in jobs for path in job.files)
    faults = _name_clashes(jobs, search)
    if jobs and all(faults):
        raise OutputError(faults[0])
    clashing = [replace(source, fault=fault) for source, fault in zip(scenes, faults, strict=True) if fault]
    jobs = [job for job, fault in zip(jobs, faults, strict=True) if not fault]
    return Plan(request.out_dir, jobs, [source for source in search.sources if source.fault], clashing, search.left_out)


def _check_sensor(options: Options) -> None:
    """Refuse a misspelt sensor with one error, and not one for each scene."""
    if options.sensor is not None:
        from quac_cli.catalog.profiles import load_profile

        load_profile(str(options.sensor))


def _check_table(table: Path | None) -> tuple[MapFile, ...]:
    """Refuse a table that cannot be read, likewise. Return its kinds of map."""
    return tuple(map_files(read_table(table).effects)) if table else ()


def _check_quality(options: Options) -> None:
    ending = options.quality or Path("quality.tif")
    if len(ending.parts) != 1 or ending.suffix.lower() not in TIFF_SUFFIXES:
        raise OutputError(
            f"In a batch, --quality gives the end of each layer's name, so it cannot be {ending}. "
            "Use --quality quality.tif to get NAME_quality.tif beside each output."
        )


def _nothing_found(request: Request, search: SceneSearch) -> str:
    where = ", ".join(map(str, request.paths[:3])) + ", ..." * (len(request.paths) > 3)
    instance = next((f" {path} is {why}." for path, why in search.left_out.items()), "")
    return f"There is no scene in {where}: no ENVI image, GeoTIFF or delivery to correct.{instance}"


def _job(source: FoundScene, suffix: str, options: Options, settings: str, request: Request) -> Job:
    name = request.out_dir / source.name
    if request.reports:
        options = options.replace(report=Path(f"{name}{REPORT_ENDING}"))
    if options.quality:
        options = options.replace(quality=Path(f"{name}_{str(options.quality).lstrip('_')}"))
    target = Path(f"{name}{suffix}")
    return Job(source.path, target, request.out_dir, options, settings, request.table, request.update, __version__)


def _name_clashes(jobs: Sequence[Job], search: SceneSearch) -> list[str]:
    """Return for each job why it cannot have its outputs' names, if so.

    Of two jobs that want one name, neither gets it, so their order decides nothing. Letter case does not tell names
    apart: it would not on Windows or macOS, or once the results are copied there.
    """
    inputs = {str(path).casefold() for path in search.files}
    faults = [""] * len(jobs)
    taken: dict[str, int] = {}
    for index, job in enumerate(jobs):
        for path in job.files:
            key = str(search.place(path)).casefold()
            if key in inputs:
                faults[index] = f"The output {path} of {job.source} would replace an input. Choose another --out-dir."
            elif (first := taken.setdefault(key, index)) != index:
                for one, rival in ((first, index), (index, first)):
                    faults[one] = faults[one] or (
                        f"{jobs[one].source} would share the output {path} with {jobs[rival].source}. "
                        "Rename one, or run them into separate folders."
                    )
    return faults
