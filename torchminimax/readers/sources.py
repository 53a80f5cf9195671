"""`read_network`: tell what a source is, and hand it to its reader."""

import os
import re
import sys
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any

from ..errors import InputError, check_choice, suggestion
from ..host import on_host
from ..network import Network
from . import builtin
from .coordinates import place_nodes
from .edges import EdgeList, build_network
from .files import Document, read_document
from .observations import record
from .options import FORMATS, Dialect, check_dialect, check_text

# A library's module and class, and our reader. Whoever holds such an object has imported its library.
_OBJECTS = (
    ("torch_geometric.data", "Data", "pyg"),
    ("networkx", "Graph", "nx"),
    ("pandas", "DataFrame", "frame"),
    ("scipy.sparse", "sparray", "sparse"),
    ("scipy.sparse", "spmatrix", "sparse"),
)
_SIGNS = {
    "graphml": r"\A\s*<(?s:.*?)(?<=<)(\w+:)?graphml[\s>]|<!DOCTYPE graphml",
    "osm": r"\A\s*<(?s:.*?)(?<=<)osm[\s>]|<!DOCTYPE osm",
    "pajek": r"^[ \t]*\*[ \t]*(vertices|arcs|edges)\b",
    "tntp": r"^[ \t]*<(number of (nodes|links|zones)|end of metadata)>",
    "overpass": r'\A\s*(\{\s*["}]|\[\s*[{\[\]])',
}
_SUFFIXES = {".graphml": "graphml", ".osm": "osm", ".paj": "pajek", ".tntp": "tntp", ".json": "overpass"}


@on_host
def read_network(
    path: Any,
    weight: str | None = None,
    directed: bool | None = None,
    *,
    widest: bool = False,
    nodes: str | os.PathLike[str] | None = None,
    observations: str | os.PathLike[str] | None = None,
    format: str | None = None,
    encoding: str | None = None,
    member: str | None = None,
    from_column: str | None = None,
    to_column: str | None = None,
    header: bool | str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
) -> Network:
    """Read a network, or raise an `InputError` that says what is wrong and which option settles it.

    Args:
        path: a file, compressed or not; "place:NAME", to download a map; "city", "city:EDGES" or "toy";
            a PyTorch Geometric `Data`, a NetworkX graph, a pandas frame or a SciPy sparse matrix.
        weight: the column of weights. The other columns of numbers go to `Network.columns`.
        directed: False merges the two directions of a road, and True splits each undirected edge in two.
        widest: large weights are good.
        nodes: a table or GeoJSON file of coordinates.
        observations: an edges × observations table for `Network.recorded`. Its row means are the default
            weights.
        format: table, pajek, tntp, graphml, osm or overpass. By default the content decides.
        encoding: of the text. By default UTF-8, or what a byte-order mark says.
        member: the file to read from a zip archive of several.
        from_column, to_column: a table's endpoint columns, by name or by number from 1.
        header: whether a table's first row names its columns.
        delimiter: one character, "tab" or "space".
        decimal: "point" or "comma".
    """
    dialect = check_dialect(
        header,
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        from_column=from_column,
        to_column=to_column,
    )
    if directed not in (None, True, False) or widest not in (None, True, False):
        raise InputError(f"directed and widest must be true or false, not {directed!r} and {widest!r}")
    if format is not None:
        check_choice("--format", format, FORMATS)
    nodes, observations = check_text("nodes", nodes), check_text("observations", observations)
    if not isinstance(path, str | os.PathLike):
        edges = _from_object(path, dialect)
    elif _is_file(path):
        edges, beside = _from_file(
            Path(os.path.expanduser(path)), format, check_text("member", member), dialect
        )
        if beside and nodes is None:
            try:
                place_nodes(edges, _companion(beside, dialect), dialect.decimal)
            except InputError as error:
                warnings.warn(f"{error}; the network is read without coordinates", stacklevel=2)
    else:
        edges = _from_name(path)
    if nodes is not None:
        place_nodes(edges, _companion(nodes, dialect), dialect.decimal)
    if observations is not None:
        record(edges, _companion(observations, dialect), dialect.decimal)
    return build_network(edges, check_text("weight", weight), directed, widest)


def _is_file(source: str | os.PathLike[str]) -> bool:
    """A folder called "city" or "toy", such as a run's output, does not hide the built-in network."""
    path = os.path.expanduser(source)
    return os.path.exists(path) and not (os.path.isdir(path) and path.partition(":")[0] in ("city", "toy"))


def _companion(name: str, dialect: Dialect) -> Document:
    return read_document(Path(os.path.expanduser(name)), dialect.encoding)


def _from_object(source: object, dialect: Dialect) -> EdgeList:
    for library, kind, reader in _OBJECTS:
        if isinstance(source, getattr(sys.modules.get(library), kind, ())):
            return import_module(f".{reader}", __package__).convert(source, dialect)
    raise InputError(
        f"cannot read a network from a {type(source).__name__}; give a path, a PyTorch Geometric Data, "
        "a NetworkX graph, a pandas frame or a SciPy sparse matrix"
    )


def _from_name(source: str | os.PathLike[str]) -> EdgeList:
    if source == "toy":
        return builtin.toy()
    if isinstance(source, str) and source.partition(":")[0] == "city":
        return builtin.city(source)
    if isinstance(source, str) and source.lower().startswith("place:"):
        from .place import download_place

        return download_place(source.partition(":")[2].strip())
    if re.match("https?://", str(source)):
        raise InputError(f"{source} is an address, not a file; download it first")
    path = Path(source)
    beside = (
        os.listdir(path.parent)[:2000] if os.access(path.parent, os.R_OK) and path.parent.is_dir() else []
    )
    guess = re.search("; did you mean .*", suggestion(path.name, [*beside, "city", "toy"]))
    raise InputError(
        f"there is no file {str(source)!r}{guess[0] if guess else '.'} "
        'To download a map, write place: before its name, as in "place:Eindhoven, Netherlands"'
    )


def _from_file(
    path: Path, format: str | None, member: str | None, dialect: Dialect
) -> tuple[EdgeList, str | None]:
    """The file's edges, and the node file that comes with it."""
    document = read_document(path, dialect.encoding, member)
    format = format or _recognise(document)
    for option in ("from_column", "header", "delimiter"):
        if format != "table" and getattr(dialect, option) is not None:
            flag = option.replace("_", "-")
            raise InputError(f"--{flag} applies to tables, but {document.name} is {format}; see --format")
    reader = import_module(f".{format}", __package__)
    edges = reader.read(document, dialect)
    edges.name = Path(re.sub(r"\.(gz|bz2|xz)$", "", path.name, flags=re.IGNORECASE)).stem
    beside = reader.node_file_beside(path) if format == "tntp" else None
    return edges, beside and str(beside)


def _recognise(document: Document) -> str:
    start = document.text[:65_536]
    for format, sign in _SIGNS.items():
        if re.search(sign, start, re.IGNORECASE | re.MULTILINE):
            return format
    if re.match(r"\s*<(\?xml|!doctype|html)", start, re.IGNORECASE):
        raise InputError(f"{document.name} is XML or a web page, but neither GraphML nor OSM; see --format")
    if start.startswith("%%MatrixMarket"):
        raise InputError(
            f"{document.name} is a Matrix Market file; load it with scipy.io.mmread and pass that"
        )
    return _SUFFIXES.get(Path(document.name).suffix.lower(), "table")
