"""A table from any file that holds one."""

import io
import json
import os
import re
import tempfile
import unicodedata
from collections.abc import Collection, Container
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

from ...errors import InputError, check_choice
from ..limits import check_gaps
from ..objects.frame import frame_table
from ..options import LogOptions, ReadOptions
from ..sources.detection import text_format
from ..sources.files import Binary, Document, read_file, refusing
from ..sources.libraries import import_extra, read_confined
from .coordinates import is_in_degrees
from .delimited import text_table
from .numerals import as_cell, as_cells
from .rows import Recogniser, Rows, arrange
from .table import Table, column_names

TABLE_FORMATS = ("table", "matrix", "geojson", "workbook", "parquet", "feather", "geopackage", "shapefile")


def open_file(path: Path, options: ReadOptions) -> tuple[Document | Binary, str]:
    """A file, and its format."""
    file = read_file(path, options.encoding, options.member)
    if isinstance(file, Binary):
        return file, file.format
    return file, options.format or text_format(file.name, file.text)


def companion_table(
    name: str | Path, options: ReadOptions | LogOptions, recognise: Recogniser, known: Container[str] = ()
) -> Table:
    """The table in a file that goes with the network. A `known` label or id, such as #1, opens no comment."""
    own = ReadOptions(name, encoding=options.encoding, decimal=options.decimal)
    file, format = open_file(Path(os.path.expanduser(name)), own)
    if format not in (*TABLE_FORMATS, "tntp"):
        raise InputError(f"{file.name} is {format}, but it must be a table")
    try:
        return load_table(file, format, own, recognise, known)
    except InputError as error:  # those options are the network's, and would not help here
        raise InputError(re.sub(r"(;|, or) see `(header|delimiter)`$", "", str(error))) from None


def load_table(
    file: Document | Binary,
    format: str,
    options: ReadOptions,
    recognise: Recogniser,
    known: Container[str] = (),
) -> Table:
    """`recognise` tells the header from a title, and `known` a label from a comment."""
    if isinstance(file, Document):
        return _geojson(file) if format == "geojson" else text_table(file, options, recognise, known)
    with refusing(file.name, file.format):
        if file.format == "workbook":
            return arrange(_sheet(file, options.decimal), options.header, recognise)
        return frame_table(_arrow(file) if file.format in ("parquet", "feather") else _layer(file), file.name)


def _choose(file: Binary, kind: str, names: Collection[str], likely: list[str]) -> str:
    if file.member is not None:
        check_choice(f"{kind} of {file.name} for `member`:", file.member, names)
        return file.member
    if not likely:
        raise InputError(f"{file.name} holds no table")
    if len(likely) > 1:
        listed = ", ".join(likely[:8])
        raise InputError(f"{file.name} has {len(likely)} {kind}s ({listed}); choose one with `member`")
    return likely[0]


def _sheet(file: Binary, decimal: str | None) -> Rows:
    book = json.loads(read_confined(file, "python_calamine", "excel"))
    name = _choose(file, "sheet", book, [name for name, (_, rows) in book.items() if rows and rows[0][1:]])
    first_row, values = book[name]
    rows = (["" if value == "" else _cell(value, decimal) for value in row] for row in values)
    numbered = ((row, cells) for row, cells in enumerate(rows, first_row) if any(cells))
    return Rows(file.name, numbered, lambda row: f"{file.name}, sheet {name!r}, row {row}", len(file.data))


def _cell(value: object, decimal: str | None) -> str:
    """A sheet's cell as text. A zero after 1.234 shows that its mark does not group thousands."""
    text = as_cell(_composed(value)).strip()
    if not isinstance(value, float):
        return text
    return re.sub(r"\.\d{3}$", r"\g<0>0", text).replace(".", decimal or ".")


def _arrow(file: Binary) -> Any:
    plain = read_confined(file, f"pyarrow.{file.format}", "parquet")
    table = import_extra("pyarrow.ipc", "parquet", file.name).open_file(plain).read_all()
    if b"geo" in (table.schema.metadata or {}):
        return import_extra("geopandas", "geo", file.name).read_feather(io.BytesIO(plain))
    return table.to_pandas()


def _layer(file: Binary) -> Any:
    pyogrio, geopandas = (import_extra(library, "geo", file.name) for library in ("pyogrio", "geopandas"))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "layer.shp" if file.format == "shapefile" else "layer.gpkg")
        for suffix, data in {path.suffix: file.data, **file.beside}.items():
            path.with_suffix(suffix).write_bytes(data)
        layers = dict(pyogrio.list_layers(path).tolist())
        lines = [name for name, kind in layers.items() if "Line" in str(kind)]
        layer = _choose(file, "layer", layers, lines or list(layers))
        return geopandas.read_file(path, layer=layer, engine="pyogrio")


def _geojson(document: Document) -> Table:
    """A collection of features, a feature on each line, or one geometry."""
    features: Any
    try:
        features = [json.loads(text.strip("\x1e")) for text in document.lines() if text.strip()]
    except (ValueError, RecursionError):
        features = [document.json()]
    top = features[0] if len(features) == 1 and isinstance(features[0], dict) else {}
    if "coordinates" in top or "geometries" in top:
        features = [{"geometry": top}]
    elif top and top.get("type") != "Feature":
        features = top.get("features")
    code = re.search(r"(EPSG|ESRI)(?:/[\d.]+/|:[\d.]*:|\D{1,30})(\d+)", str(top.get("crs")), re.IGNORECASE)
    crs = f"{code[1].upper()}:{code[2]}" if code else ""
    degrees = not crs or is_in_degrees(crs)
    if not isinstance(features, list) or not features:
        raise InputError(f'{document.name} is not GeoJSON with a list of "features"')

    def at(row: int) -> str:
        return f"{document.name}, feature {row + 1}"

    rows, shapes = [], np.full(len(features), None)
    for row, feature in enumerate(features):
        with refusing(at(row), "GeoJSON"):
            rows.append(dict(feature.get("properties") or {}))
            if "id" in feature:
                rows[-1].setdefault("id", feature["id"])
            shapes[row] = shape(feature["geometry"]) if feature.get("geometry") else None
    if (shapely.get_dimensions(shapes) == 1).any():  # the points among lines are their nodes
        kept = np.flatnonzero(shapely.get_dimensions(shapes) != 0)
    else:
        kept = np.arange(len(rows))
    rows = [rows[row] for row in kept]
    keys = list({key: None for row in rows for key in row})
    check_gaps(document.name, len(rows) * len(keys), len(document.text))
    columns = [as_cells([_composed(row.get(key)) for row in rows]) for key in keys]
    names = column_names(keys, len(keys))
    table = Table(document.name, names, columns, lambda row: at(kept[row]))
    return replace(table, shapes=shapes[kept], degrees=degrees, crs="" if degrees else crs)


def _composed(value: Any) -> Any:
    """JSON may spell an accent as an escape, which reading the file's text did not compose."""
    return unicodedata.normalize("NFC", value) if isinstance(value, str) else value
