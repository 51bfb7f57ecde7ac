import configparser
import subprocess
import sys
import zipfile

import pytest

import spatialstein as ss
from spatialstein._cli.main import main


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    path = tmp_path_factory.mktemp("bundle") / "spatialstein.zip"
    main(["qgis-plugin", "-o", str(path)])
    return path


def test_the_zip_is_what_qgis_installs(bundle):
    with zipfile.ZipFile(bundle) as archive:
        names, metadata = archive.namelist(), configparser.ConfigParser()
        metadata.read_string(archive.read("spatialstein/metadata.txt").decode())
        assert archive.read("spatialstein/LICENSE").startswith(b"BSD 3-Clause")
    general = metadata["general"]
    assert {name.split("/")[0] for name in names} == {"spatialstein"}
    assert f"spatialstein/{general['icon']}" in names
    assert not [name for name in names if name.endswith((".pyc", ".so")) or "_cli" in name]
    assert (general["version"], general["hasProcessingProvider"]) == (ss.__version__, "yes")
    assert general["qgisMaximumVersion"] == "4.99"
    assert "geopandas 1.0" in general["about"]
    assert not general.keys() & {"supportsqt6", "email", "tracker", "repository", "homepage"}
    assert bundle.stat().st_size < 25e6


def test_the_publisher_gives_the_addresses(tmp_path, capsys):
    path, site = tmp_path / "plugin.zip", "https://example.org/a%20b/"
    given = {name: site + name for name in ("tracker", "repository", "homepage")}
    given["email"] = "plugin@example.org"
    main(["qgis-plugin", "-o", str(path), *(f"--{name}={value}" for name, value in given.items())])
    metadata = configparser.ConfigParser()
    metadata.read_string(zipfile.Path(path, "spatialstein/metadata.txt").read_text("utf-8"))
    assert {name: metadata["general"][name] for name in given} == given
    for bad in ("--email=nobody", "--tracker=example.org", f"--homepage={site}\nname=other"):
        with pytest.raises(SystemExit, match="2"):
            main(["qgis-plugin", "-o", str(tmp_path / "bad.zip"), bad])
        assert "address" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [path]


def test_the_folder_is_the_package_and_needs_no_more_than_it_says(bundle, tmp_path):
    zipfile.ZipFile(bundle).extractall(tmp_path)
    code = """if True:
        import sys
        sys.modules.update(dict.fromkeys(["click", "matplotlib", "openpyxl"]))
        import spatialstein as ss
        assert "numpy" not in sys.modules and callable(ss.classFactory)
        counties = ss.datasets.load("nebraska_counties")
        print(ss.__file__, len(ss.simulate_poisson(counties, n=7)))
    """
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert printed.split() == [str(tmp_path.resolve() / "spatialstein" / "__init__.py"), "7"]


def test_a_zip_is_replaced_only_when_asked(tmp_path, capsys):
    path = tmp_path / "plugin.zip"
    path.write_text("mine")
    with pytest.raises(SystemExit, match="2"):
        main(["qgis-plugin", "-o", str(path)])
    assert "--overwrite" in capsys.readouterr().err
    assert path.read_text() == "mine"
    main(["qgis-plugin", "-o", str(path), "--overwrite"])
    assert zipfile.is_zipfile(path)


def test_a_script_in_qgis_can_save_an_interactive_map(bundle, tmp_path):
    pytest.importorskip("folium")
    zipfile.ZipFile(bundle).extractall(tmp_path)
    code = """if True:
        import spatialstein as ss
        assert callable(ss.classFactory)
        layers = map(ss.datasets.load, ["nebraska_airports", "nebraska_counties"])
        ss.zonal_intensity(*layers).explore().save("map.html")
    """
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    assert "Sarpy" in (tmp_path / "map.html").read_text("utf-8")
