"""What would fail on Windows, by its cause."""

import ast
import io
import os
import sqlite3
import stat
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import spatialstein as ss
from spatialstein._cli.main import main
from spatialstein._io.atomic import atomic_write
from spatialstein._io.write import WRITERS

from .awkward import quietly
from .io.samples import points
from .windows import as_on_windows

PACKAGE = Path(ss.__file__).parent
# These have such signs for what they read or for files, and print none of them.
PRINT_NONE = {
    "_io": "atomic qml shapefile write_tables",
    "_tables": "conditions coordinate_pairs groups header keys numbers",
    "_zonal": "ages marks",
}


def zonal(*more):
    files = map(ss.datasets.path, ["nebraska_airports", "nebraska_counties"])
    main(["zonal", *map(str, [*files, *more])])


@pytest.mark.parametrize("suffix", WRITERS)
def test_nothing_is_open_when_it_is_renamed_or_deleted(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    with as_on_windows() as (done, refused), quietly():
        ss.write_file(points(), path)
        ss.read_points(path)
        ss.write_file(points(), path, overwrite=True)
        with zipfile.ZipFile(tmp_path / "packed.zip", "w") as archive:
            for file in tmp_path.glob("a.*"):
                archive.write(file, file.name)
        ss.read_points(tmp_path / "packed.zip")  # which is unpacked, and then deleted
    assert (done.count(f"draft{suffix}"), refused) == (2, [])
    assert not list(tmp_path.glob(".*"))


def test_a_draft_has_the_permissions_of_its_folder(tmp_path, monkeypatch):
    """On Windows, a folder that is made with the mode 0o700 inherits none, nor do its files."""
    modes, mkdir, path = [], os.mkdir, tmp_path / "a.csv"
    monkeypatch.setattr(os, "mkdir", lambda name, mode: (modes.append(mode), mkdir(name, mode)))
    (tmp_path / "usual").mkdir()
    with atomic_write(path) as draft:
        draft.touch()
        folders = [tmp_path / "usual", *draft.parents[:2]]
        assert len({folder.stat().st_mode for folder in folders}) == 1
    assert 0o700 not in modes
    path.chmod(0o600)
    with atomic_write(path) as draft:
        draft.touch()
        assert stat.S_IMODE(draft.parents[1].stat().st_mode) == 0o700


@pytest.mark.parametrize(
    ("flag", "name", "held"),
    [("-o", "a.xlsx", "a.xlsx"), ("-o", "a.shp", "a.dbf"), ("--plot", "a.pdf", "a.pdf")],
)
def test_an_open_output_is_found_before_the_work(tmp_path, capsys, flag, name, held):
    """The work would end in another error."""
    with (tmp_path / held).open("w"), as_on_windows(), pytest.raises(SystemExit):
        zonal(flag, tmp_path / name, "--overwrite", "--weight", "no such column")
    assert f"{held} is open in a program. Close it in Excel" in capsys.readouterr().err


@pytest.mark.parametrize("lock", ["flock", "lockf"])
def test_a_lock_of_another_program(tmp_path, lock):
    pytest.importorskip("fcntl")
    path = tmp_path / "a.csv"
    script = f"import fcntl as f, sys; f.{lock}(a := open(sys.argv[1], 'w'), f.LOCK_EX); input('!')"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-S", "-c", script, path], **pipes) as other:
        other.stdout.read(1)
        with pytest.raises(ss.FileError, match="is open in a program"):
            ss.write_file(points(), path, overwrite=True)
        other.communicate(b"\n")
    ss.write_file(points(), path, overwrite=True)


@pytest.mark.parametrize("mark", ["~$a.csv", ".~lock.a.csv#"])
def test_the_mark_that_a_spreadsheet_leaves(tmp_path, mark):
    for name in ("a.csv", mark):
        (tmp_path / name).touch()
    with pytest.raises(ss.FileError, match="Close it there"):
        ss.write_file(points(), tmp_path / "a.csv", overwrite=True)


def test_a_file_that_is_opened_meanwhile_is_waited_for_and_then_kept(tmp_path, monkeypatch):
    path = tmp_path / "a.csv"

    def write(text, while_waiting):
        with as_on_windows(), atomic_write(path) as draft:
            draft.write_text(text)
            held = path.open("a")
            monkeypatch.setattr("time.sleep", lambda seconds: while_waiting(held))

    write("first", lambda held: held.close())
    with pytest.raises(ss.FileError, match=r"Nothing was changed\. Close it"):
        write("second", lambda held: None)
    assert path.read_text() == "first"


def test_an_open_geopackage_is_changed_in_one_transaction(tmp_path, monkeypatch):
    path, connect = tmp_path / "a.gpkg", sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda file: connect(file, timeout=0))
    ss.write_file(points(), path, layer="mine")
    reader, layers = connect(path), "SELECT table_name FROM gpkg_contents ORDER BY 1"
    with as_on_windows():
        ss.write_file(points()[:2], path, layer="new", overwrite=True)
        assert reader.execute(layers).fetchall() == [("mine",), ("new",)]
        reader.execute("BEGIN")
        reader.execute(layers).fetchall()  # which holds it until the transaction ends
        with pytest.raises(ss.FileError, match=r"in use.*Close it"):
            ss.write_file(points(), path, layer="new", overwrite=True)
    reader.close()
    assert [len(ss.read_points(path, layer=name)) for name in ("mine", "new")] == [30, 2]


def test_cp1252_has_every_character_of_our_messages():
    """Windows redirects output in it. Docstrings are printed only as the command's help."""
    lacking = []
    for file in PACKAGE.rglob("*.py"):
        source = file.read_text("utf-8")
        if file.stem in PRINT_NONE.get(file.parent.name, "").split():
            continue
        if source.encode("cp1252", "ignore").decode("cp1252") == source and "\\u" not in source:
            continue
        nodes = list(ast.walk(ast.parse(source)))
        unsaid = {n.value for n in nodes if isinstance(n, ast.Expr) and file.parent.name != "_cli"}
        calls = (n for n in nodes if isinstance(n, ast.Call) and n.args)
        unsaid |= {n.args[0] for n in calls if ast.unparse(n.func).startswith("re.")}  # patterns
        for node in nodes:
            if (
                isinstance(node, ast.Constant)
                and isinstance(node.value, str)
                and node not in unsaid
            ):
                signs = {sign for sign in node.value if not sign.encode("cp1252", "ignore")}
                lacking += [f"{file.relative_to(PACKAGE)}:{node.lineno} {sign}" for sign in signs]
    assert lacking == []


def test_a_redirected_printout_loses_nothing(tmp_path, monkeypatch):
    window = points().dissolve().envelope.to_frame("geometry")
    ss.write_file(window, tmp_path / "window.gpkg")
    ss.write_file(points(town="Łódź")[:5], tmp_path / "first.gpkg")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    files = [str(tmp_path / f"{name}.gpkg") for name in ("first", "window")]
    main(["intensity", *files, "--by", "town"])
    printed = sys.stdout.buffer.getvalue().decode("cp1252")
    assert "km²" in printed
    assert "\\u0141ód\\u017a" in printed
