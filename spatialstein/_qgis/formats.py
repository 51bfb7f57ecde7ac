"""The one format of rasters that the plugin writes. An old Python must be able to load this."""


class OnlyGeoTiff:
    """For the provider and its raster outputs. QGIS 3 asks the first, and QGIS 4 the second."""

    def supportedOutputRasterLayerExtensions(self) -> "list[str]":
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> "list[tuple[str, str]]":
        return [("GTiff", end) for end in self.supportedOutputRasterLayerExtensions()]
