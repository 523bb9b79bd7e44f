"""Which row of a list belongs to which band of the image, where the rows have band numbers or names."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from quac_cli.model.colours import COMMON_NAMES_NM, colour

Labels = Sequence[str]  # one for each row
Number = tuple[int, str]  # Sentinel-2's 8A is (8, "a")

SHORTEST_NM = 300

_BARE = re.compile(r"(\d{1,5})(?:\.0*)?(a?)")
_NUMBERED = re.compile(r"(?<![a-z0-9])(?:b|band[ae]?|ch|channel|kanal|layer)[ _.#-]?(\d{1,5})(a?)(?![a-z0-9])")
_TITLE = re.compile(
    r"((band[ae]?s?|channels?|chan|ch|kanal|layer|common) ?)?(n[or]?|num|number|nummer|id|idx|index|name|label|#)?"
)


def titled_labels(titles: Sequence[str], columns: Sequence[Labels]) -> list[Labels]:
    """The columns titled as the bands' numbers or names. A title with `band` counts for more than `index` or `id`."""
    words = [" ".join(re.findall(r"[a-z]+|#", title.lower())) for title in titles]
    found = [index for index, title in enumerate(words) if title and _TITLE.fullmatch(title)]
    return [columns[index] for index in sorted(found, key=lambda index: "band" not in words[index])]


def band_number(label: str) -> Number | None:
    """As written in 4, B04, Band 8A or SR_B4; the last where there are several, as in `Layer (Band 1:x_B4.TIF)`."""
    text = label.strip().lower()
    found = _BARE.fullmatch(text) or next(reversed([*_NUMBERED.finditer(text)]), None)
    return (int(found[1]), found[2]) if found else None


def band_order(
    columns: Sequence[Labels], names: Sequence[str] | None, centres: Sequence[float] = ()
) -> list[int] | None:
    """The rows in the order of the image's bands, which have these `names`; None if the labels tell no order.

    The rows' `centres` tell which of them an image calls red or nir. Raises ValueError where the labels contradict
    each other or the image.
    """
    if order := _by_the_image(columns, names, centres):
        return order
    order = next(filter(None, map(_by_numbers, columns)), None)
    for labels in columns:
        _check_places([labels[row] for row in order or range(len(labels))], names)
    return order


def order_warnings(
    file: str, columns: Sequence[Labels], names: Sequence[str] | None, centres: Sequence[float] = ()
) -> list[str]:
    """Where only a sensor's band numbers moved the rows: the image could also be stacked as they were listed."""
    order = band_order(columns, names, centres)
    if not order or order == sorted(order) or _by_the_image(columns, names, centres):
        return []
    if any(counts_rows(labels) and _by_numbers(labels) == order for labels in columns):
        return []
    return [
        f"The rows of {file} were sorted by their band numbers. "
        "If the image has its bands in another order, number the rows 1, 2, 3 and so on as the image has them."
    ]


def _by_the_image(columns: Sequence[Labels], names: Sequence[str] | None, centres: Sequence[float]) -> list[int] | None:
    numbered = any(_by_numbers(labels) and not counts_rows(labels) for labels in columns if _all_numbered(labels))
    return order_by_names(columns, names) or (_by_colours(centres, names) if numbered and names else None)


def _all_numbered(labels: Labels) -> bool:
    return len(set(filter(None, map(band_number, labels)))) == len(labels)


def _by_colours(centres: Sequence[float], names: Sequence[str]) -> list[int] | None:
    """For each of an image's colours, the row with the most typical centre."""
    centres_nm = [centre if centre >= SHORTEST_NM else 1000 * centre for centre in centres]
    order = []
    for name in names:
        low, typical, high = COMMON_NAMES_NM.get(colour(name), (0, 0, 0))
        fitting = [(abs(nm - typical), row) for row, nm in enumerate(centres_nm) if low < nm <= high]
        order += [min(fitting)[1]] if fitting else []
    return order if len(set(order)) == len(names) else None


def order_by_names(columns: Sequence[Labels], names: Sequence[str] | None) -> list[int] | None:
    """For labels that name the image's own bands. Rows for bands that the image lacks are left out."""
    if not names or _only_count(names):
        return None
    wanted = [_key(name) for name in names]
    for labels in columns:
        keys = [_key(label) for label in labels]
        rows = {key: row for row, key in enumerate(keys)}
        order = [rows[key] for key in wanted if key in rows]
        distinct = len(rows) == len(keys) and len(set(order)) == len(order)
        if distinct and len(order) == min(len(keys), len(wanted)) and not counts_rows(labels):
            return order
    return None


def _key(label: str) -> Number | str:
    return band_number(label) or re.sub(r"[\W_]|band", "", label.casefold())


def _only_count(names: Sequence[str]) -> bool:
    """Programs write Band 1, Band 2 and so on for any bands at all."""
    return all(band_number(name) == (place, "") for place, name in enumerate(names, 1))


def counts_rows(labels: Labels) -> bool:
    """Bare numbers from 0 or 1 without a gap count the file's bands, whatever the sensor calls those."""
    found = [_BARE.fullmatch(label.strip()) for label in labels]
    places = sorted(int(number[1]) for number in found if number)
    return places in (list(range(len(labels))), list(range(1, len(labels) + 1)))


def _by_numbers(labels: Labels) -> list[int] | None:
    numbers = [number for label in labels if (number := band_number(label))]
    if 2 * len(numbers) <= len(labels) or _are_wavelengths(numbers):
        return None
    if len(numbers) < len(labels):
        if numbers == sorted(numbers):
            return None
        odd = next(label for label in labels if not band_number(label))
        raise ValueError(f"its bands are not listed in the order of their numbers, and {odd[:40]!r} has no number")
    number, times = Counter(numbers).most_common(1)[0]
    if times == 1:
        return sorted(range(len(numbers)), key=numbers.__getitem__)
    if len(set(labels)) == len(labels) or _restarts([whole for whole, _ in numbers]):
        return None
    raise ValueError(f"band {number[0]}{number[1].upper()} is listed {'twice' if times == 2 else f'{times} times'}")


def _are_wavelengths(numbers: list[Number]) -> bool:
    """Cameras call their bands 475 or B560, which tells no place in the file."""
    return min(numbers)[0] >= SHORTEST_NM


def _restarts(numbers: list[int]) -> bool:
    """Whether each detector counts its own bands, as in 1, 2, 3, 1, 2."""
    steps = pairwise(numbers)
    return numbers[-1] != numbers[0] and all(now == last + 1 or now == numbers[0] != last for last, now in steps)


def _check_places(labels: Labels, names: Sequence[str] | None) -> None:
    """Labels that match only some of the image's names must not put those bands in other places."""
    if not names or len(names) != len(labels) or _only_count(names) or counts_rows(labels):
        return
    if _only_count(labels) and labels[0].lower().startswith("band"):
        return
    keys = [_key(name) for name in names]
    known = set(keys)
    for place, label in enumerate(labels):
        if (key := _key(label)) in known and key != keys[place]:
            raise ValueError(
                f"its band names match only some of the image's, and {label[:40]!r} would be band {place + 1}, "
                f"which the image calls {names[place][:40]!r}"
            )
