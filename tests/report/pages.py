"""Reports of small scenes, and ways to take them apart."""

import base64
import io
import re
from html.parser import HTMLParser
from typing import NamedTuple

import numpy as np
from PIL import Image
from scenes import landscape, radiance, run, write_envi

from quac_cli import api
from quac_cli.options import Options
from quac_cli.pipeline.fit import fit_scenes
from quac_cli.report import render_report
from quac_cli.report.view import View

SUNLIT = ("--units", "W/m2/sr/um", "--sun-elevation", "60")


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.path, self.tags, self._words = path, [], []
        self.feed(path.read_text(encoding="utf-8"))
        self.text = re.sub(r"\s+", " ", "".join(self._words))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.lasttag != "style":
            self._words.append(data)

    def all(self, name):
        return [attributes for tag, attributes in self.tags if tag == name]

    def image(self, alt):
        """RGBA of the one image whose description starts so."""
        (source,) = (image["src"] for image in self.all("img") if image["alt"].startswith(alt))
        return np.asarray(Image.open(io.BytesIO(base64.b64decode(source.split(",")[1]))).convert("RGBA")).astype(int)


def scene(nm, rows=48, columns=60, seed=0):
    nm = np.asarray(nm, float)
    return radiance(landscape(nm, rows, columns, seed), nm)


def hazy(nm, rows=192, columns=192):
    """The haze thickens from left to right."""
    veil = 0.08 * (nm / 500) ** -1.5 * np.linspace(0, 1, columns)[:, None]
    return radiance(landscape(nm, rows, columns, patch=2) + veil, nm)


def report(folder, pixels, nm, *flags, name="in.hdr", **keys):
    source, page = write_envi(folder / name, pixels, nm, **keys), folder / "report.html"
    done = run("correct", source, folder / "out.hdr", "--report", page, "--dtype", "float32", "--overwrite", *flags)
    assert done.exit_code == 0, done.stderr
    return Page(page)


class Fitted(NamedTuple):
    table: object
    diagnostics: object
    result: object
    record: object

    @property
    def public(self):
        return api.Correction(self.result)


def fitted(folder, pixels, nm, keys=None, **options):
    """All that a report is made from."""
    source, shown = write_envi(folder / "in.hdr", pixels, nm, **(keys or {})), []

    def render(result, diagnostics, record):
        shown.append(Fitted(result.table, diagnostics, result, record))
        return render_report(result, diagnostics, record)

    fit_scenes([source], None, Options(report=folder / "fitted.html", overwrite=True, **options), render=render)
    return shown[0]


def view_of(correction):
    return View(correction.table, correction.diagnostics)
