"""Answers of the Overpass API, in JSON."""

from typing import Any

from ...errors import InputError
from ..edges import EdgeList
from ..options import ReadOptions
from ..sources.detection import not_read
from ..sources.files import Document
from .ways import Extract, join_ways


def read(document: Document, options: ReadOptions) -> EdgeList:
    extract, origin, answer = Extract(), document.name, document.json()
    if not isinstance(answer, dict) or not isinstance(answer.get("elements"), list):
        raise not_read(origin, "JSON, but neither GeoJSON nor an Overpass answer")
    if "error" in str(answer.get("remark")):
        raise InputError(f"{origin} is incomplete, for Overpass says: {answer['remark']}")
    for number, element in enumerate(answer.pop("elements"), 1):
        try:
            _add(extract, element)
        except KeyError as error:
            raise InputError(f"{origin}, element {number}: it has no {error}") from None
        except (TypeError, ValueError, AttributeError, OverflowError) as error:
            raise InputError(f"{origin}, element {number}: cannot read it: {error}") from None
    return join_ways(origin, extract, options.outlines)


def _add(extract: Extract, element: dict[str, Any]) -> None:
    if element["type"] == "node":
        extract.add_point(element["id"], element)
    elif element["type"] == "way":
        if not isinstance(element["nodes"], list):
            raise TypeError('"nodes" is not a list')
        nodes = [int(node) for node in element["nodes"]]
        for node, point in zip(nodes, element.get("geometry") or (), strict=False):
            if point:
                extract.add_point(node, point)
        tags = {key: str(value) for key, value in (element.get("tags") or {}).items()}
        extract.add_way(int(element["id"]), nodes, tags)
    elif element["type"] not in ("relation", "area", "count"):
        raise ValueError(f"unknown type {element['type']!r}")
