"""GeoTIFF through rasterio or, in QGIS, which lacks that, through GDAL's own bindings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from .._utils.arrays import Floats
from .._utils.notes import FileError, Option
from .qml import inert
from .style import RasterStyle

_OPTIONS = {"COMPRESS": "DEFLATE", "PREDICTOR": "3", "TILED": "YES", "INTERLEAVE": "BAND"}
_OPTIONS["PHOTOMETRIC"] = "MINISWHITE"  # high is dark; otherwise QGIS's legend says "(Gray)"


@dataclass(frozen=True)
class GeoTiff:
    """All that goes into the file, in plain values."""

    bands: Floats
    """[band, row, column], in single precision."""
    names: Sequence[str]
    unit: str
    transform: tuple[float, ...]
    wkt: str | None
    style: RasterStyle | None = None

    def _to_geotiff(self) -> "GeoTiff":
        return self

    def write(self, draft: Path) -> None:
        """GDAL can keep a full disk to itself, so the file is read back."""
        if find_spec("rasterio"):
            found = self._through_rasterio(draft)
        elif find_spec("osgeo"):
            found = self._through_gdal(draft)
        else:
            raise FileError("A GeoTIFF needs one more package: pip install rasterio.")
        if not np.array_equal(found, self.bands, equal_nan=True):
            raise FileError(
                "The GeoTIFF did not read back as it was written, so nothing was changed. Free "
                f"some room on the disk, or use a larger {Option('cell_size')}."
            )

    def _through_rasterio(self, path: Path) -> Floats:
        import rasterio

        n_bands, height, width = self.bands.shape
        place = {"crs": self.wkt, "transform": rasterio.Affine(*self.transform)}
        layout = {"width": width, "height": height, "count": n_bands, "dtype": "float32"}
        with rasterio.open(
            path, "w", driver="GTiff", nodata=math.nan, **place, **layout, **_OPTIONS
        ) as raster:
            raster.write(self.bands)
            raster.descriptions, raster.units = (
                tuple(map(inert, self.names)),
                (self.unit,) * n_bands,
            )
        with rasterio.open(path) as raster:
            return raster.read()

    def _through_gdal(self, path: Path) -> Floats:
        from osgeo import gdal

        n_bands, height, width = self.bands.shape
        options = [f"{name}={value}" for name, value in _OPTIONS.items()]
        driver = gdal.GetDriverByName("GTiff")
        raster = driver.Create(str(path), width, height, n_bands, gdal.GDT_Float32, options)
        if raster is None:
            raise OSError(gdal.GetLastErrorMsg())
        raster.SetGeoTransform([self.transform[i] for i in (2, 0, 1, 5, 3, 4)])
        raster.SetProjection(self.wkt or "")
        for number, name in enumerate(self.names, 1):
            raster.GetRasterBand(number).SetNoDataValue(math.nan)
            raster.GetRasterBand(number).SetDescription(inert(name))
            raster.GetRasterBand(number).SetUnitType(self.unit)
        # As bytes, since GDAL's array module fails where it was built for another NumPy.
        raster.WriteRaster(0, 0, width, height, self.bands.tobytes())
        del raster  # which closes it
        return np.frombuffer(gdal.Open(str(path)).ReadRaster(), np.float32).reshape(
            -1, height, width
        )
