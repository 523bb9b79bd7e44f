"""A sound file that cannot be read is not called damaged."""

import errno
import shutil
import zipfile

import pytest
from vendor_files import landsat, pixels, read, write_image

from quac_cli import InputError


@pytest.fixture
def zipped(tmp_path):
    landsat(tmp_path / "scene")
    return tmp_path / shutil.make_archive(tmp_path / "scene", "zip", tmp_path / "scene")


def test_a_zip_with_a_password(zipped):
    header = b"PK\x01\x02\x14\x03\x14\x00"  # of each entry in the directory; the flags follow
    assert header + b"\0" in zipped.read_bytes()
    zipped.write_bytes(zipped.read_bytes().replace(header + b"\0", header + b"\1"))
    with pytest.raises(InputError, match="has a password"):
        read(zipped)


def test_an_archive_that_the_system_refuses(zipped, monkeypatch):
    def refuse(*given):
        raise OSError(errno.EMFILE, "Too many open files")

    monkeypatch.setattr(zipfile, "ZipFile", refuse)
    with pytest.raises(InputError, match=r"cannot be read: Too many open files\.$"):
        read(zipped)


def test_a_malformed_xml_file_beside_an_image(tmp_path):
    image = write_image(tmp_path / "a.TIF", pixels(3))
    (tmp_path / "a.XML").write_text("<isd><IMD></a>")
    with pytest.raises(InputError, match="an XML file beside it is malformed"):
        read(image)
