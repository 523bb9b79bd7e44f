"""From the paths that a user gives to scenes, each once. It goes by names and metadata, and reads no pixels."""

import os
import re
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from quac_cli.batch.marks import is_output
from quac_cli.batch.parts import files_read, is_list_of_files
from quac_cli.errors import InputError
from quac_cli.formats.deliveries.bundle import is_archive
from quac_cli.formats.deliveries.reader import Delivery, find_deliveries, is_delivery
from quac_cli.formats.registry import DELIVERY, ENVI, FORMATS, PICTURE, RASTER, VRT, Format, image_suffixes
from quac_cli.formats.siblings import DATA_SUFFIXES, data_beside, existing, header_beside, is_file, is_folder
from quac_cli.model.paths import Url

SIDE_FILE = "a mask or side file of another input"

# The format of each suffix, among those whose input is one file that needs no header.
_ONE_FILE = {suffix: one for one in FORMATS if one not in (ENVI, DELIVERY) for suffix in one.suffixes}
_SURELY_DATA = tuple(set(ENVI.suffixes) & set(DATA_SUFFIXES))  # these are broken scenes if they lack a header
_ARCHIVE_ENDING = re.compile(rf"(?i)(?<=.)(\.SAFE)?({'|'.join(map(re.escape, DELIVERY.suffixes))})$")
_SUFFIXES = "|".join(map(re.escape, dict.fromkeys((*ENVI.suffixes, *DATA_SUFFIXES, *_ONE_FILE))))
_ENDING = re.compile(rf"(?<=.)({_SUFFIXES})+$", re.IGNORECASE)
_SIDE_WORDS = r"(cloud|water)?_?mask|msk|qa|quality|(dn_)?udm2?|obs|loc|glt|igm|browse|preview|quicklook|thumb(nail)?"
_SIDE = re.compile(rf"(.+?)[_.-](ort_)?({_SIDE_WORDS})(_ort)?")
_JPL_SIDE = re.compile(
    r"(?i)(EMIT_L\w\w_(OBS|MASK|RFLUNCERT)_.*|(AV\d|ang)\d{8}t\d{6}.*_(OBS|BANDMASK|UNC_ORT|UNC))\.nc"
)


@dataclass(frozen=True)
class FoundScene:
    """One scene that a batch has found."""

    path: Path
    name: Path  # of its output within the output folder, without a suffix
    is_envi: bool = False
    fault: str = ""  # why it cannot even be tried


@dataclass
class SceneSearch:
    """A search for scenes among files and folders, and all that it has found so far."""

    out_dir: Path
    aids: Sequence[Path] = ()  # the files that the flags name: a mask, a library, a table
    sources: list[FoundScene] = field(default_factory=list)
    left_out: dict[Path, str] = field(default_factory=dict)  # images and archives that are no scenes, and why
    files: set[Path] = field(default_factory=set)  # all that is read, by `place`: no output may replace one
    _folders: dict[Path, Path] = field(default_factory=dict)
    _walked: set[Path] = field(default_factory=set)
    _unpacked: dict[Path, Path] = field(default_factory=dict)  # where deliveries lie, by their outputs' names

    def add(self, paths: Iterable[Path]) -> None:
        """Find the scenes that these files name, and those in and below these folders."""
        self.files |= {self.place(path) for path in self.aids}
        named: dict[Path, list[str]] = {}
        for path in paths:
            if isinstance(path, Url):
                raise InputError(
                    f"A batch takes files and folders, not a URL such as {path}. Save its STAC item, and name that."
                )
            if is_folder(path):
                self._walk(path, Path())
            else:
                named.setdefault(path.parent, []).append(path.name)
        for folder, names in named.items():
            self._take_named(folder, list(dict.fromkeys(names)))
        self.files |= {Path(os.path.realpath(path)) for path in self.files if os.path.islink(path)}  # noqa: PTH114
        packed = {source.path for source in self.sources if self._is_unpacked_beside_itself(source)}
        self.sources = [source for source in self.sources if source.path not in packed]
        self.left_out |= dict.fromkeys(sorted(packed), "the archive of a delivery that is unpacked beside it")

    def place(self, path: Path) -> Path:
        """Return one spelling of a folder's entry, however it was reached. Two links to one file stay two scenes."""
        if path.parent not in self._folders:
            self._folders[path.parent] = Path(os.path.realpath(path.parent))
        return self._folders[path.parent] / path.name

    def protect_from(self, outputs: Iterable[Path]) -> None:
        """Add to `files` whatever else the scenes read, as far as these outputs could replace it.

        Only a file that exists can be lost, and an image's side files lie in its folder. So few scenes are opened.
        """
        folders = {self.place(path).parent for path in outputs if os.path.lexists(path)}
        for source in self.sources if folders else ():
            if not source.fault and (is_list_of_files(source.path) or self.place(source.path).parent in folders):
                parts = files_read(source.path)
                self.files |= {*map(self.place, parts), *(Path(os.path.realpath(part)) for part in parts)}

    def _is_unpacked_beside_itself(self, source: FoundScene) -> bool:
        """Tell whether a scene is the archive of a delivery found below it. A vendor gives no two products one name."""
        twin = self._unpacked.get(source.name)
        return twin is not None and is_archive(source.path) and source.path.parent in twin.parents

    def _walk(self, folder: Path, below: Path) -> None:
        """Take the scenes in a folder and below it. `below` is its place within the output folder."""
        real = Path(os.path.realpath(folder))
        if real in self._walked or (below.parts and real == Path(os.path.realpath(self.out_dir))):
            return
        self._walked.add(real)  # links are followed, and may go round
        try:
            with os.scandir(folder) as scan:
                entries = sorted((entry.name, entry.is_dir()) for entry in scan if not entry.name.startswith("."))
            names = [name for name, is_below in entries if not is_below]
            self._take_deliveries(find_deliveries(folder), below)
            self._take_stacks(folder, names, below)
            self._take_images(folder, names, below, named=False)
        except (OSError, InputError) as error:
            why = f"{folder} cannot be searched: {error.strerror or error}." if isinstance(error, OSError) else error
            self.sources.append(FoundScene(folder, below, fault=str(why)))
            return
        for name in (name for name, is_below in entries if is_below):
            self._walk(folder / name, below / name)

    def _take_named(self, folder: Path, names: list[str]) -> None:
        """Take the scenes among files that the user named. A shell's `*` names band files and sidecars too."""
        vendors = {folder / name for name in names if not is_archive(folder / name) and is_delivery(folder / name)}
        if vendors:
            found = find_deliveries(folder)
            self._take_deliveries((one for one in found if not vendors.isdisjoint(_entrances(one))), Path())
        first = len(self.sources)
        self._take_images(folder, names, Path(), named=True)
        self.sources[first:] = self._without_side_files(self.sources[first:])

    def _without_side_files(self, sources: list[FoundScene]) -> list[FoundScene]:
        """Leave out those named files that are no images, and that an image among them reads."""
        suffixes = image_suffixes()
        doubtful = {one.path for one in sources if not (one.is_envi or one.path.name.lower().endswith(suffixes))}
        if not doubtful:
            return sources
        read = {self.place(part) for one in sources if one.path not in doubtful for part in files_read(one.path)}
        side_files = {path for path in doubtful if self.place(path) in read}
        self.left_out |= dict.fromkeys(sorted(side_files), SIDE_FILE)
        return [one for one in sources if one.path not in side_files]

    def _take_deliveries(self, deliveries: Iterable[Delivery], below: Path) -> None:
        """Take those deliveries that have not been found before."""
        fresh = [one for one in deliveries if self.place(one.path) not in self.files]
        self.sources += [FoundScene(one.path, below / one.name) for one in fresh]
        self._unpacked |= {below / one.name: one.path for one in fresh if not is_archive(one.path)}
        self.files |= {self.place(path) for one in fresh for path in one.files}

    def _take_stacks(self, folder: Path, names: list[str], below: Path) -> None:
        """Take each VRT of several band files in place of those files. Other VRTs are views of scenes."""
        for path in (folder / name for name in names if name.lower().endswith(VRT.suffixes)):
            from quac_cli.formats.cube.band_files import band_label
            from quac_cli.formats.vrt.reader import stacked_files

            parts = set(stacked_files(path))
            if len(parts) > 1 and all(map(band_label, parts)) and self.place(path) not in self.files:
                self.sources.append(FoundScene(path, below / stem(path.name)))
                self.files |= {self.place(part) for part in (path, *parts)}
            else:
                self.left_out[path] = "a VRT that is no stack of band files; name it to correct it"

    def _take_images(self, folder: Path, names: list[str], below: Path, named: bool) -> None:
        """Take the images that belong to no scene so far. A file that is `named` counts whatever its suffix."""
        free = [folder / name for name in names if self.place(folder / name) not in self.files]
        images = set(_one_path_per_image([folder / name for name in names], named))
        stems = sorted(stem(name).lower() for name in names if _is_image(name) and not _owner_of(name))
        for path in (path for path in free if path in images):
            if why := _why_no_scene(path, stems) or (not named and _why_no_cube(path)):
                self.left_out[path] = why
                continue
            header = None if _one_file_format(path.name) or is_archive(path) else header_beside(path)
            is_header = path.suffix.lower() == ".hdr"
            self.sources.append(FoundScene(path, below / stem(path.name), is_header or bool(header)))
            parts = existing(folder, (path.stem + end for end in ("", *DATA_SUFFIXES))) if is_header else []
            self.files |= {self.place(part) for part in (path, header, *parts) if part}
        if not named:
            unread = (path for path in free if is_archive(path) or path.suffix.lower() in PICTURE.suffixes)
            self.left_out |= dict.fromkeys(unread, "no delivery, ENVI image or GeoTIFF")


def stem(name: str) -> str:
    """Return a file's name without the suffixes of its format."""
    return _ENDING.sub("", _ARCHIVE_ENDING.sub("", name))


def _entrances(delivery: Delivery) -> Iterable[Path]:
    """Return the files that name a delivery. Of images that share one metadata file, each names only its own."""
    if not _is_image(delivery.path.name):
        return delivery.files
    return [path for path in delivery.files if not _is_image(path.name) or stem(path.name) == delivery.name]


def _one_file_format(name: str) -> Format | None:
    """Return the format that a name's suffix stands for, unless that is ENVI or an archive."""
    return next((one for suffix, one in _ONE_FILE.items() if name.lower().endswith(suffix)), None)


def _is_image(name: str) -> bool:
    """Tell whether a name is that of a raster or of one of an ENVI image's files."""
    return name.lower().endswith((".hdr", *RASTER.suffixes, *_SURELY_DATA))


def _one_path_per_image(paths: list[Path], named: bool) -> list[Path]:
    """Return one path for each image: the header of an ENVI pair, and a GeoTIFF instead of a header beside it."""
    rasters = {path.name.lower() for path in paths if path.suffix.lower() in RASTER.suffixes}
    rasters |= {stem(name) for name in rasters}
    headers = [path for path in paths if path.suffix.lower() == ".hdr"]
    envi = {path for path in headers if path.stem.lower() not in rasters or _has_data(path)}
    owners = rasters | {name.lower() for path in envi for name in (path.stem, stem(path.name))}

    def stands_alone(path: Path) -> bool:
        if path.suffix.lower() in (*RASTER.suffixes, ".hdr"):
            return path.suffix.lower() != ".hdr" or path in envi
        name = path.name.lower()
        if (kind := _one_file_format(name)) and kind.in_folders:
            return name not in owners  # else it is an ENVI image's data
        spellings = {name, Path(name).stem, name.removesuffix(".gz"), stem(name.removesuffix(".aux.xml"))}
        return (named or name.endswith(_SURELY_DATA)) and (is_archive(path) or owners.isdisjoint(spellings))

    return list(filter(stands_alone, paths))


def _has_data(header: Path) -> bool:
    """Tell whether a header has a flat binary file of its own."""
    try:
        return any(not _one_file_format(path.name) for path in data_beside(header))
    except OSError:  # its own job will say what cannot be read
        return True


def _owner_of(name: str) -> str | None:
    """Return how the scene's name would begin, for a name such as scene_mask.tif or line_obs_ort.hdr."""
    found = _SIDE.fullmatch(stem(name).lower())
    return found[1] if found else None


def _why_no_cube(path: Path) -> str | None:
    """Say why a file that was found in a folder is left out, if its format finds no scene in it."""
    kind = _one_file_format(path.name)
    return kind.why_no_scene(path) if kind and kind.why_no_scene else None


def _why_no_scene(path: Path, stems: list[str]) -> str | None:
    """Say why an image is left out, if it is no scene. `stems` are those of the folder's scenes, sorted."""
    if _JPL_SIDE.fullmatch(path.name):
        return SIDE_FILE
    if owner := _owner_of(path.name):
        for start in (owner, f"{owner}_"):
            place = bisect_left(stems, start)
            nearest = stems[place] if place < len(stems) else ""
            if nearest == owner or nearest.startswith(f"{owner}_"):
                return SIDE_FILE
    if path.suffix.lower() == ".hdr" and is_file(path.with_suffix(".sli")):
        return "a spectral library"
    return "an output of quac" if is_output(path) else None
