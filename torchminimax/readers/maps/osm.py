"""OpenStreetMap XML."""

from ...errors import InputError
from ..edges import EdgeList
from ..options import ReadOptions
from ..sources.files import Document
from ..sources.libraries import parse_xml
from .ways import Extract, join_ways


def read(document: Document, options: ReadOptions) -> EdgeList:
    extract = Extract()
    way: int | None = None
    nodes: list[int] = []
    tags: dict[str, str] = {}
    remark: list[str] | None = None

    def start(tag: str, attributes: dict[str, str], line: int) -> None:
        nonlocal way, nodes, tags, remark
        if attributes.get("action") == "delete" or attributes.get("visible") == "false":
            return
        if tag == "node":
            extract.add_point(attributes["id"], attributes)
        elif tag == "way":
            way, nodes, tags = int(attributes["id"]), [], {}
        elif tag == "nd" and way is not None:
            nodes.append(int(attributes["ref"]))
            if "lat" in attributes:
                extract.add_point(nodes[-1], attributes)
        elif tag == "tag" and way is not None:
            tags[attributes["k"]] = attributes["v"]
        elif tag == "remark":
            remark = []

    def text(characters: str) -> None:
        if remark is not None:
            remark.append(characters)

    def end(tag: str) -> None:
        nonlocal way
        if tag == "way" and way is not None:
            extract.add_way(way, nodes, tags)
            way = None
        elif tag == "remark" and "error" in (message := "".join(remark or []).strip()):
            raise InputError(f"{document.name} is incomplete, for Overpass says: {message}")

    parse_xml(document, start, end, text)
    return join_ways(document.name, extract, options.outlines)
