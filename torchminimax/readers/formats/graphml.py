"""GraphML, from OSMnx or anywhere else."""

import sys
from array import array

import numpy as np

from ...errors import InputError
from ..edges import EdgeList
from ..options import ReadOptions
from ..sources.files import Document
from ..sources.libraries import parse_xml
from .attributed import AttributedGraph, graph_edges

_DIRECTED = {"directed": True, "true": True, "1": True, "undirected": False, "false": False, "0": False}
_UNUSED = ("geometry", "description")  # long text that no network needs


def read(document: Document, options: ReadOptions) -> EdgeList:
    graphml = _GraphML(document)
    parse_xml(document, graphml.start, graphml.end, graphml.text)
    ends, undirected = np.array(graphml.ends, np.int64).reshape(-1, 2).T, ~np.array(graphml.directed, bool)
    records = graphml.records("node"), graphml.records("edge")
    crs, at = graphml.attributes["graph"][0].get("crs"), lambda edge: document.at(graphml.lines[edge])
    graph = AttributedGraph(document.name, list(graphml.index), ends, undirected, *records, crs, at)
    return graph_edges(graph, options)


def _direction(word: str) -> bool:
    if (directed := _DIRECTED.get(word.strip().lower())) is None:
        raise ValueError(f"{word!r} says neither directed nor undirected")
    return directed


class _GraphML:
    """What has been read so far. The nodes and edges of nested graphs join the outer graph."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.keys: dict[str, str] = {}
        self.key = ("", "")  # the name and domain of the latest <key>
        self.index: dict[str, int] = {}
        self.ends, self.lines, self.directed = array("q"), array("q"), array("b")
        self.attributes: dict[str, list[dict[str, str]]] = {"node": [], "edge": [], "graph": [{}]}
        self.defaults: dict[str, dict[str, str]] = {kind: {} for kind in self.attributes}
        self.owners: list[tuple[str, int]] = []
        self.edge_defaults: list[bool] = []
        self.graphs = 0
        self.name = ""
        self.depth = 0  # of elements inside a <data> or <default>, itself included
        self.text_depth = 1  # that of the element whose text is wanted
        self.characters: list[str] = []

    def start(self, tag: str, attributes: dict[str, str], line: int) -> None:
        tag = tag.rpartition(":")[2]
        if self.depth:
            self.depth += 1
            if tag == "NodeLabel":  # where yEd keeps a node's name
                self.name, self.text_depth = "label", self.depth
        elif tag in ("data", "default"):
            self.name = self.keys.get(attributes["key"], attributes["key"]) if tag == "data" else self.key[0]
            self.depth, self.text_depth, self.characters = 1, 1, []
        elif tag == "node":
            self.owners.append((tag, self._node(attributes["id"])))
        elif tag == "edge":
            self.owners.append((tag, len(self.lines)))
            self.ends.extend((self._node(attributes["source"]), self._node(attributes["target"])))
            own = attributes.get("directed")
            self.directed.append(all(self.edge_defaults[-1:]) if own is None else _direction(own))
            self.attributes[tag].append({"id": attributes["id"]} if "id" in attributes else {})
            self.lines.append(line)
        elif tag == "key":
            self.key = attributes.get("attr.name", attributes["id"]), attributes.get("for", "all")
            self.keys[attributes["id"]] = self.key[0]
        elif tag == "graph":
            if self.graphs and not self.owners:
                raise InputError(f"{self.document.at(line)}: a second graph; keep one graph in a file")
            self.owners.append((tag, 0))
            self.edge_defaults.append(_direction(attributes.get("edgedefault", "directed")))
            self.graphs += 1
        elif tag == "hyperedge":
            raise InputError(f"{self.document.at(line)}: a hyperedge; an edge must have two ends")

    def text(self, characters: str) -> None:
        if self.depth == self.text_depth:
            self.characters.append(characters)

    def end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if self.depth:
            self.depth -= 1
            if not self.depth and self.name not in _UNUSED:
                self._store(tag, sys.intern("".join(self.characters).strip()))
        elif tag in self.attributes:
            self.owners.pop()
            if tag == "graph":
                self.edge_defaults.pop()

    def records(self, kind: str) -> list[dict[str, str]]:
        for name, value in self.defaults[kind].items():
            for record in self.attributes[kind]:
                record.setdefault(name, value)
        return self.attributes[kind]

    def _node(self, label: str) -> int:
        if label not in self.index:
            self.attributes["node"].append({})
        return self.index.setdefault(label, len(self.index))

    def _store(self, tag: str, value: str) -> None:
        if tag == "data":
            kind, owner = self.owners[-1] if self.owners else ("graph", 0)
            self.attributes[kind][owner][self.name] = value
        else:
            for kind, defaults in self.defaults.items():
                if self.key[1] in (kind, "all"):
                    defaults[self.name] = value
