"""From the paths that a user gives to scenes, each once. Goes by names and first bytes, and reads no pixels."""

import os
import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from quac_cli.batch.marks import is_output
from quac_cli.errors import InputError
from quac_cli.formats.deliveries import Delivery, find_deliveries, is_delivery
from quac_cli.formats.deliveries.bundle import RASTER_SUFFIXES, is_archive
from quac_cli.formats.siblings import CONTAINER_SUFFIXES, DATA_SUFFIXES, data_beside, existing, header_beside
from quac_cli.model.source import Url

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg")  # in a folder these are previews; named, they are scenes
SURELY_DATA = (".img", ".bsq", ".bil", ".bip")  # without a header these are broken scenes; a .dat may be anything

_IMAGE_SUFFIXES = (*RASTER_SUFFIXES, *PICTURE_SUFFIXES, *CONTAINER_SUFFIXES, ".vrt", ".json")
_SUFFIXES = "|".join(map(re.escape, (".hdr", ".gz", *DATA_SUFFIXES, *_IMAGE_SUFFIXES)))
_ENDING = re.compile(rf"(?<=.)({_SUFFIXES})+$", re.IGNORECASE)
_SIDE_WORDS = r"(cloud|water)?_?mask|msk|qa|quality|(dn_)?udm2?|obs|loc|glt|igm|browse|preview|quicklook|thumb(nail)?"
_SIDE = re.compile(rf"(.+?)[_.-](ort_)?({_SIDE_WORDS})(_ort)?")
_JPL_SIDE = re.compile(
    r"(?i)(EMIT_L\w\w_(OBS|MASK|RFLUNCERT)_.*|(AV\d|ang)\d{8}t\d{6}.*_(OBS|BANDMASK|UNC_ORT|UNC))\.nc"
)


@dataclass(frozen=True)
class Source:
    path: Path
    name: Path  # of its output within the output folder, without a suffix
    is_envi: bool = False
    fault: str = ""  # why it cannot even be tried


@dataclass
class Search:
    out_dir: Path
    aids: Sequence[Path] = ()  # the files that the flags name: a mask, a library, a table
    sources: list[Source] = field(default_factory=list)
    left_out: dict[Path, str] = field(default_factory=dict)  # images and archives that are no scenes, and why
    files: set[Path] = field(default_factory=set)  # all that is read, by `place`: no output may replace one
    _folders: dict[Path, Path] = field(default_factory=dict)
    _walked: set[Path] = field(default_factory=set)
    _unpacked: dict[Path, Path] = field(default_factory=dict)  # where deliveries lie, by their outputs' names

    def add(self, paths: Iterable[Path]) -> None:
        self.files |= {self.place(path) for path in self.aids}
        named: dict[Path, list[str]] = {}
        for path in paths:
            if isinstance(path, Url):
                raise InputError(
                    f"A batch takes files and folders, not a URL such as {path}. Save its STAC item, and name that."
                )
            if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
                self._walk(path, Path())
            else:
                named.setdefault(path.parent, []).append(path.name)
        for folder, names in named.items():
            self._take_named(folder, list(dict.fromkeys(names)))
        self.files |= {Path(os.path.realpath(path)) for path in self.files if os.path.islink(path)}  # noqa: PTH114
        packed = {source.path for source in self.sources if self._is_unpacked_beside_itself(source)}
        self.sources = [source for source in self.sources if source.path not in packed]
        self.left_out |= dict.fromkeys(sorted(packed), "the archive of a delivery that is unpacked beside it")

    def _is_unpacked_beside_itself(self, source: Source) -> bool:
        """A vendor gives no two products one name."""
        twin = self._unpacked.get(source.name)
        return twin is not None and is_archive(source.path) and source.path.parent in twin.parents

    def place(self, path: Path) -> Path:
        """One spelling for each entry of a folder. Two links to one file stay two scenes."""
        if path.parent not in self._folders:
            self._folders[path.parent] = Path(os.path.realpath(path.parent))
        return self._folders[path.parent] / path.name

    def _walk(self, folder: Path, below: Path) -> None:
        real = Path(os.path.realpath(folder))
        if real in self._walked or (below.parts and real == Path(os.path.realpath(self.out_dir))):
            return
        self._walked.add(real)  # links are followed, and may go round
        try:
            with os.scandir(folder) as scan:
                entries = sorted((entry.name, entry.is_dir()) for entry in scan if not entry.name.startswith("."))
            names = [name for name, is_folder in entries if not is_folder]
            self._take_deliveries(find_deliveries(folder), below)
            self._take_stacks(folder, names, below)
            self._take_images(folder, names, below, named=False)
        except (OSError, InputError) as error:
            why = f"{folder} cannot be searched: {error.strerror or error}." if isinstance(error, OSError) else error
            self.sources.append(Source(folder, below, fault=str(why)))
            return
        for name in (name for name, is_folder in entries if is_folder):
            self._walk(folder / name, below / name)

    def _take_named(self, folder: Path, names: list[str]) -> None:
        """A shell's `*` names a delivery's bands and an image's sidecars too."""
        vendors = {folder / name for name in names if not is_archive(folder / name) and is_delivery(folder / name)}
        if vendors:
            found = find_deliveries(folder)
            self._take_deliveries((one for one in found if not vendors.isdisjoint(_entrances(one))), Path())
        self._take_images(folder, names, Path(), named=True)

    def _take_deliveries(self, deliveries: Iterable[Delivery], below: Path) -> None:
        fresh = [one for one in deliveries if self.place(one.path) not in self.files]
        self.sources += [Source(one.path, below / one.name) for one in fresh]
        self._unpacked |= {below / one.name: one.path for one in fresh if not is_archive(one.path)}
        self.files |= {self.place(path) for one in fresh for path in one.files}

    def _take_stacks(self, folder: Path, names: list[str], below: Path) -> None:
        """A VRT of several files with a band name each stands for them. Other VRTs are views of scenes."""
        for path in (folder / name for name in names if name.lower().endswith(".vrt")):
            from quac_cli.formats.stacks.folder import band_label
            from quac_cli.formats.stacks.vrt import stacked_files

            parts = set(stacked_files(path))
            if len(parts) > 1 and all(map(band_label, parts)) and self.place(path) not in self.files:
                self.sources.append(Source(path, below / stem(path.name)))
                self.files |= {self.place(part) for part in (path, *parts)}
            else:
                self.left_out[path] = "a VRT that is no stack of band files; name it to correct it"

    def _take_images(self, folder: Path, names: list[str], below: Path, named: bool) -> None:
        free = [folder / name for name in names if self.place(folder / name) not in self.files]
        images = set(_images([folder / name for name in names], named))
        stems = sorted(stem(name).lower() for name in names if _is_image(name) and not _owner(name))
        for path in (path for path in free if path in images):
            if why := _why_no_scene(path, stems) or (not named and _why_no_cube(path)):
                self.left_out[path] = why
                continue
            header = None if _is_raster(path.name) or is_archive(path) else header_beside(path)
            is_header = path.suffix.lower() == ".hdr"
            self.sources.append(Source(path, below / stem(path.name), is_header or bool(header)))
            parts = existing(folder, (path.stem + end for end in ("", *DATA_SUFFIXES))) if is_header else []
            self.files |= {self.place(part) for part in (path, header, *parts) if part}
        if not named:
            unread = (path for path in free if is_archive(path) or path.suffix.lower() in PICTURE_SUFFIXES)
            self.left_out |= dict.fromkeys(unread, "no delivery, ENVI image or GeoTIFF")


def stem(name: str) -> str:
    return _ENDING.sub("", re.sub(r"(?i)(?<=.)(\.SAFE)?\.(zip|tgz|tar|tar\.gz)$", "", name))


def _entrances(delivery: Delivery) -> Iterable[Path]:
    """Images that share one metadata file are separate scenes: naming one does not name the others."""
    if not _is_image(delivery.path.name):
        return delivery.files
    return [path for path in delivery.files if not _is_image(path.name) or stem(path.name) == delivery.name]


def _is_raster(name: str) -> bool:
    return name.lower().endswith(_IMAGE_SUFFIXES)


def _is_image(name: str) -> bool:
    return name.lower().endswith((".hdr", *RASTER_SUFFIXES, *SURELY_DATA))


def _images(paths: list[Path], named: bool) -> list[Path]:
    """One path for each image: the header of an ENVI pair, and a GeoTIFF instead of the header that annotates it."""
    rasters = {path.name.lower() for path in paths if path.suffix.lower() in RASTER_SUFFIXES}
    rasters |= {stem(name) for name in rasters}
    headers = [path for path in paths if path.suffix.lower() == ".hdr"]
    envi = {path for path in headers if path.stem.lower() not in rasters or _has_data(path)}
    owners = rasters | {name.lower() for path in envi for name in (path.stem, stem(path.name))}

    def stands_alone(path: Path) -> bool:
        if path.suffix.lower() in (*RASTER_SUFFIXES, ".hdr"):
            return path.suffix.lower() != ".hdr" or path in envi
        name = path.name.lower()
        if name.endswith(CONTAINER_SUFFIXES):
            return name not in owners  # else it is an ENVI image's data
        spellings = {name, Path(name).stem, name.removesuffix(".gz"), stem(name.removesuffix(".aux.xml"))}
        return (named or name.endswith(SURELY_DATA)) and (is_archive(path) or owners.isdisjoint(spellings))

    return list(filter(stands_alone, paths))


def _has_data(header: Path) -> bool:
    try:
        return any(not _is_raster(path.name) for path in data_beside(header))
    except OSError:  # its own job will say what cannot be read
        return True


def _owner(name: str) -> str | None:
    """For a name such as scene_mask.tif or line_obs_ort.hdr, how the name of the scene would begin."""
    found = _SIDE.fullmatch(stem(name).lower())
    return found[1] if found else None


def _why_no_cube(path: Path) -> str | None:
    if not path.name.lower().endswith(CONTAINER_SUFFIXES):
        return None
    from quac_cli.formats.containers import lacks_cube

    return "a file of arrays that holds no cube" if lacks_cube(path) else None


def _why_no_scene(path: Path, stems: list[str]) -> str | None:
    if _JPL_SIDE.fullmatch(path.name):
        return "a mask or side file of another input"
    if owner := _owner(path.name):
        for start in (owner, f"{owner}_"):
            nearest = "".join(stems[(at := bisect_left(stems, start)) : at + 1])
            if nearest == owner or nearest.startswith(f"{owner}_"):
                return "a mask or side file of another input"
    if path.suffix.lower() == ".hdr" and os.path.isfile(path.with_suffix(".sli")):  # noqa: PTH113
        return "a spectral library"
    return "an output of quac" if is_output(path) else None
