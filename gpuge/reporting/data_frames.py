"""An answer's table as a data frame."""

from importlib.util import find_spec
from typing import Any

from gpuge.errors import InputError, install_hint
from gpuge.reporting.tables import Table

_MAY_BE_EMPTY = ("distance", "cost", "capacity", "use")  # The ends of the names of such columns of numbers.


def as_frame(table: Table) -> Any:
    """Without GeoPandas, the coordinates are only columns."""
    try:
        import pandas
    except ImportError:
        raise InputError(f"data frames need pandas; {install_hint('geo')}") from None
    frame = pandas.DataFrame(table.whole())
    frame = frame.astype({name: float for name in frame.columns if name.endswith(_MAY_BE_EMPTY)})
    if table.points is None or not find_spec("geopandas"):
        return frame
    import geopandas

    x, y = table.points.T
    geometry = geopandas.points_from_xy(x - 360 * (x > 180) if table.geographic else x, y)
    return geopandas.GeoDataFrame(frame, geometry=geometry, crs=4326 if table.geographic else None)
