"""What the plugin needs beside QGIS, and how to get it. This must run on an old Python too."""

from __future__ import annotations

import re
import sys
from importlib import metadata, util
from pathlib import Path

REQUIREMENTS = {
    "numpy": "1.24",
    "scipy": "1.10",
    "pandas": "1.5",
    "shapely": "2.0",
    "pyproj": "3.4",
    "pyogrio": "0.8",
    "geopandas": "1.0",
    "pyarrow": "14.0",
    "charset-normalizer": "2.0",
}
_PYTHON = (3, 10)


def python_is_too_old() -> bool:
    return sys.version_info < _PYTHON


def what_is_missing() -> str:
    """What to install and how, or nothing if all is there. No package is imported to find out."""
    if python_is_too_old():
        return (
            f"spatialstein needs Python {_PYTHON[0]}.{_PYTHON[1]} or later, and this QGIS has "
            f"{sys.version_info[0]}.{sys.version_info[1]}. Install a newer QGIS from qgis.org."
        )
    faults = {name: fault for name in REQUIREMENTS if (fault := _find_fault(name))}
    return advice(faults) if faults else ""


def advice(faults: dict[str, str]) -> str:
    """`faults` says what is wrong with each package."""
    needs = "; ".join(
        f"{name} {REQUIREMENTS[name]} or later ({fault})" for name, fault in faults.items()
    )
    ways = _ways_to_install(list(faults))
    own = _installation()
    return "\n".join([
        f"spatialstein needs {needs}.", "Install as follows, and then restart QGIS.",
        f"{own}: {ways.pop(own)}",
        "",
        "For a QGIS that was installed in another way:",
        *(f"{system}: {way}" for system, way in ways.items()),
    ])  # fmt: skip


def _find_fault(name: str) -> str:
    if util.find_spec(name.replace("-", "_")) is None:
        return "it is missing"
    version = _installed_version(name)
    too_old = version and _numbers(version) < _numbers(REQUIREMENTS[name])
    return f"this QGIS has {version}" if too_old else ""


def _installed_version(name: str) -> str:
    """Nothing where the packager left no record, and the package is then given a try."""
    try:
        version = metadata.version(name) or ""
    except metadata.PackageNotFoundError:
        return ""
    return version if any(_numbers(version)) else ""  # 0+unknown


def _numbers(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version.partition("+")[0])[:2]]


def _installation() -> str:
    if Path(sys.prefix, "conda-meta").is_dir():
        return "conda"
    if Path("/.flatpak-info").exists():
        return "Flatpak"
    return {"win32": "Windows", "darwin": "macOS"}.get(sys.platform, "Linux")


def _ways_to_install(names: list[str]) -> dict[str, str]:
    wanted = " ".join(f'"{name}>={REQUIREMENTS[name]}"' for name in names)
    # QGIS's own modules are built for its NumPy, which pip must not replace along the way.
    kept = "" if "numpy" in names else _installed_version("numpy")
    pip = f"install --user {wanted}" + (f' "numpy=={kept}"' if kept else "")
    packages = " ".join(f"python3-{name}" for name in names)
    app = next((p for p in Path(sys.executable).parents if p.suffix == ".app"), None)
    mac = Path(app or "/Applications/QGIS.app", "Contents/MacOS/python").as_posix()
    return {
        "Windows": f"run OSGeo4W Setup, choose Advanced Install, and tick {packages}. Or, in the "
        f"OSGeo4W Shell from the Start menu, run: python -m pip {pip}",
        "macOS": f'in Terminal, run: "{mac}" -m pip {pip}',
        "Linux": f"install {packages} with apt or dnf. If those are too old or absent, run: "
        f"python3 -m pip {pip} --break-system-packages",
        "Flatpak": f"run: flatpak run --command=pip3 org.qgis.qgis {pip}",
        "conda": f"in QGIS's environment, run: conda install -c conda-forge {wanted}",
    }
