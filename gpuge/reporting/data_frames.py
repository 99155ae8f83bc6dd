"""A solution's tables as pandas or GeoPandas data frames."""

from importlib.util import find_spec
from typing import Any

from gpuge.errors import InputError, install_hint
from gpuge.reporting.tables import ResultTable

# Columns whose names end like this hold numbers, though every cell may be None.
_MAY_BE_EMPTY = ("distance", "cost", "capacity", "use")


def as_frame(table: ResultTable) -> Any:
    """Return a GeoDataFrame if the table has coordinates and GeoPandas is installed, and otherwise a DataFrame.

    The coordinates are among the columns of both.
    """
    try:
        import pandas
    except ImportError:
        raise InputError(f"data frames need pandas; {install_hint('geo')}") from None
    frame = pandas.DataFrame(table.all_columns())
    frame = frame.astype({name: float for name in frame.columns if name.endswith(_MAY_BE_EMPTY)})
    if table.points is None or not find_spec("geopandas"):
        return frame
    import geopandas

    x, y = table.points.T
    crs = None
    if table.geographic:
        x = x - 360 * (x > 180)
        crs = 4326
    return geopandas.GeoDataFrame(frame, geometry=geopandas.points_from_xy(x, y), crs=crs)
