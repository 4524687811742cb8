"""Small rasters for the tests."""

import numpy as np
import rasterio


def geotiff(values, west, north, size, crs="EPSG:4326", names=(), **profile):
    """The bytes of a GeoTIFF of rows of values, or of several bands of them."""
    bands = np.array(values, dtype=profile.pop("dtype", "float64"), ndmin=3)
    count, height, width = bands.shape
    transform = rasterio.Affine(size, 0, west, 0, -size, north)
    with rasterio.MemoryFile() as file:
        with file.open("GTiff", width, height, count, crs, transform, bands.dtype, **profile) as raster:
            raster.write(bands)
            for band, name in enumerate(names, 1):
                raster.set_band_description(band, name)
        return file.read()
