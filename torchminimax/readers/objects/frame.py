"""pandas and GeoPandas frames, read as tables."""

from typing import Any

import numpy as np

from ...errors import InputError
from ..edges import EdgeList
from ..options import ReadOptions
from ..tables.edge_table import table_edges
from ..tables.ends import is_header
from ..tables.headings import id_columns
from ..tables.numerals import as_cells
from ..tables.table import Table, column_names


def convert(frame: Any, options: ReadOptions) -> EdgeList:
    edges = table_edges(frame_table(frame, "the frame"), options)
    edges.name = "network"
    return edges


def frame_table(frame: Any, origin: str) -> Table:
    if frame.empty:
        raise InputError(f"{origin} has no rows")
    rows, has_header = frame.index, list(frame.columns) != list(range(frame.shape[1]))
    # The index may hold one end or both, or the labels of a matrix's rows.
    names, index = list(map(str, frame.columns)), list(map(str, rows.names))
    is_matrix = has_header and len(rows) == len(names) and set(map(str, rows)) == set(names)
    with_index = [*index, *names]
    if is_matrix or (not is_header(names) and (rows.nlevels > 1 or is_header(with_index))):
        frame = frame.reset_index(allow_duplicates=True)
    elif rows.nlevels == 1 and rows.name not in frame.columns and id_columns([str(rows.name)]):
        frame = frame.assign(**{str(rows.name): rows})  # last, so that the columns keep their numbers
    drawn = [cells for _, cells in frame.items() if cells.dtype.name == "geometry"]
    plain = [(str(name), cells) for name, cells in frame.items() if cells.dtype.name != "geometry"]
    crs = drawn[0].values.crs if drawn else None
    return Table(
        origin,
        column_names([name for name, _ in plain] if has_header else (), len(plain)),
        [_cells(cells) for _, cells in plain],
        lambda row: f"{origin}, row {rows[row]}",
        has_header,
        shapes=np.asarray(drawn[0].values) if drawn else None,
        degrees=crs and crs.is_geographic,
        crs=crs.to_string() if crs and not crs.is_geographic else "",
    )


def _cells(series: Any) -> np.ndarray | list[str]:
    """Numbers stay an array, and durations become seconds."""
    if series.dtype.kind == "m":
        series = series.dt.total_seconds()
    if series.dtype.kind in "iu" and not series.hasnans:
        return np.asarray(series.to_numpy(getattr(series.dtype, "numpy_dtype", None)))
    if series.dtype.kind == "f":
        return series.to_numpy(np.float64, na_value=np.nan)
    values = series.astype(object).where(series.notna(), None) if series.hasnans else series
    return as_cells(values.tolist())
