"""The zip for QGIS's "Install from ZIP"."""

import re
import zipfile
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path

from .. import __version__
from .._utils.notes import InputError, Option
from .requirements import REQUIREMENTS

_PACKAGE = Path(__file__).parents[1]
_FACTORY = '''

def classFactory(iface):
    """What QGIS calls to load the plugin."""
    from ._qgis.plugin import Plugin

    return Plugin(iface)
'''


def write_bundle(path: Path, contacts: Mapping[str, str]) -> None:
    """The plugin's folder is the package itself, so that scripts in QGIS can import it too.

    `contacts` are those of email, tracker, repository and homepage that its publisher gives.
    """
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in sorted(_contents(_metadata(contacts)).items()):
            entry = zipfile.ZipInfo(f"spatialstein/{name}")  # no date: one version, one zip
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)


def _contents(about: str) -> dict[str, bytes]:
    from ..datasets import path

    files = [*_PACKAGE.rglob("*.py"), _PACKAGE / "__init__.pyi", _PACKAGE / "_qgis" / "icon.svg"]
    files += filter(Path.is_file, (_PACKAGE / "_report" / "static").rglob("*"))
    names = {file.relative_to(_PACKAGE).as_posix(): file for file in files}
    samples = path("SOURCES.md").parent.iterdir()
    names |= {f"_samples/{file.name}": file for file in samples if file.is_file()}
    contents = {
        name: file.read_bytes()
        for name, file in names.items()
        if not name.startswith(("_cli/", "__main__"))  # the command needs Click
    }
    contents["__init__.py"] += _FACTORY.encode()
    return {**contents, "metadata.txt": about.encode(), "LICENSE": _licence().encode()}


def _metadata(contacts: Mapping[str, str]) -> str:
    template = (_PACKAGE / "_qgis" / "metadata.txt").read_text("utf-8")
    needed = ", ".join(f"{name} {least}" for name, least in REQUIREMENTS.items())
    lines = "".join(_contact_line(name, value) for name, value in contacts.items())
    return template.format(version=__version__, requirements=needed) + lines


def _contact_line(name: str, value: str) -> str:
    if name == "email" and not re.fullmatch(r"[^@\s]+@[^@\s]+", value):
        raise InputError(f"{Option(name, value)} is no email address. Give one, with its @.")
    if name != "email" and not re.fullmatch(r"https?://[^/\s]\S*", value):
        raise InputError(f"{Option(name, value)} is no web address. Start it with https://.")
    return f"{name}={value.replace('%', '%%')}\n"  # QGIS reads it with configparser


def _licence() -> str:
    if (_PACKAGE / "_samples").is_dir():  # installed from a wheel
        (file,) = (f for f in metadata.files("spatialstein") or () if f.match("licenses/LICENSE"))
        return file.read_text("utf-8")
    return (_PACKAGE.parent / "LICENSE").read_text("utf-8")
