"""What a column's name says that it holds."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

X_NAMES = ("lon", "lng", "long", "longitude", "x", "xcoord", "easting")
Y_NAMES = ("lat", "latitude", "y", "ycoord", "northing")
DEGREE_NAMES = (*X_NAMES[:4], *Y_NAMES[:2])

# The surest first: a road or a route may be many edges.
_EDGE_KINDS = ("edge|link|arc", "segment|seg|section|pipe|branch|cable", "road|street|line|route|way")
_EDGE_WORDS = "|".join(_EDGE_KINDS)

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+|\d+")
_MEASURE = re.compile(
    "(weight|cost|length|distance|dist|time|duration|delay|latency|capacity|bandwidth|speed|flow|load|volume"
    "|count|price|fare|toll|score|lane|std)s?|minutes|seconds|hours|km|miles"
)
_CALENDAR = re.compile(
    "year|quarter|month|week|weekday|day|dow|hod|hour|hr|date|datetime|timestamp|period|slot"
)
_OCCASION = re.compile(
    r"\d+|(mon|tues?|wed|wednes|thu|thurs?|fri|sat|satur|sun|to|yester|mid)day|mon|tues?|wed|thu|thurs?|fri|sat"
    "|sun|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sept?(ember)?|oct(ober)?"
    "|(nov|dec)(ember)?|spring|summer|autumn|fall|winter|morning|(after)?noon|evening|(mid)?night|am|pm"
    "|(off|inter)?peak|rush|weekend|early|late|first|second|third|fourth|last|this|before|after"
)
_SUMMARY = re.compile("total|sum|mean|average|avg|median|min|max|std|stdev|sd|deviation|variance|count")
_MEASUREMENT = re.compile(
    r"(.* )?(seconds|secs?|s|ms|minutes|mins?|delay|latency|duration|travel ?time|value|weight|measurement)"
)
_IDENTIFIER = re.compile(r"(.* )?(?!(bid|paid|mid|euclid|fluid|liquid)$)\w*id( \d+)?|id .*|unnamed \d+")
_KEY = re.compile(
    "(.* )?(key|code|ref|name|type|class|category|kind|group|layer|relation|direction|dir|directed|one ?way)"
    "|(.* )?(no|nr|pk|identifier|seq|sequence|serial)|.* (num|number)|(zip|post)code|edge label|.* mask"
    f"|(row|osm way|{_EDGE_WORDS})? ?(index|idx|key|code|no|nr|num)?"
)
_EDGE_KEYS = [
    re.compile(f"(id)?({kind})(id|index|idx|key|code|name|no|nr|num|number)?") for kind in _EDGE_KINDS
]

# The words that tell an edge's start from its end, the surest first.
_MARKERS = (
    *("source/target", "from/to", "source/destination", "source/dest", "src/dst", "src/dest", "src/tgt"),
    *("origin/destination", "origin/dest", "orig/dest", "tail/head", "init/term", "u/v", "1/2", "i/j"),
    *("start/end", "begin/end", "departure/arrival", "dep/arr", "pickup/dropoff", "sender/receiver"),
    *("parent/child", "upstream/downstream", "exporter/importer", "von/nach", "quelle/ziel"),
    *("origen/destino", "origine/destination", "van/naar", "source/sink", "sender/recipient", "prev/next"),
    *("previous/next", "predecessor/successor", "caller/callee", "inlet/outlet", "ingress/egress", "tx/rx"),
    *("boarding/alighting", "pu/do"),
    *("a/b", "0/1", "f/t", "o/d", "s/t", "s/e", "s/d"),
)
_PAIRS = [(tail, head) for tail, _, head in (pair.partition("/") for pair in _MARKERS)]
_TAIL_WORDS, _HEAD_WORDS = ({word for word in side if len(word) > 1} for side in zip(*_PAIRS, strict=True))
_NODE = re.compile("(id)?(node|vertex)?(id)?")
_NODE_KIND = re.compile("(node|vertex|level|bus|station|stop|junction|city|airport)(id)?")


class NamedPair(NamedTuple):
    """Two columns whose names differ only in a marker, as do from_stop and to_stop.

    Attributes:
        stem: the words that they share, such as "stop".
        worded: whether the markers are words, as opposed to the letters and digits of a, b or bus0, bus1.
    """

    tail: int
    head: int
    markers: tuple[str, str]
    stem: str
    worded: bool

    @property
    def says_nodes(self) -> bool:
        """Whether the names alone settle that these are an edge's nodes."""
        stem = folded(self.stem)
        if self.worded or self.markers[0] in "ui":
            return bool(_NODE.fullmatch(stem))
        return bool(_NODE_KIND.fullmatch(stem))


def words(name: str) -> list[str]:
    """ "FromStop_ID2 (old)" has the words from, stop, id and 2."""
    return [word.casefold() for word in _WORD.findall(_without_unit(name[:80]))]


def folded(name: str) -> str:
    """A column's name without its case, spaces, punctuation and unit."""
    return re.sub(r"[\W_]+", "", _without_unit(name)).casefold()


def find_name(wanted: str, names: Collection[str]) -> str | None:
    """The name that is `wanted`, or else the only one that differs from it just in spelling."""
    close = [name for name in names if folded(name) == folded(wanted)]
    return wanted if wanted in names else close[0] if len(close) == 1 else None


def first_named(names: Sequence[str], wanted: Sequence[str]) -> int | None:
    """The place of the column that has the earliest of the `wanted` names."""
    stems = [folded(name[:80]) for name in names]
    return next((stems.index(name) for name in wanted if name in stems), None)


def measures(name: str) -> frozenset[str]:
    """The words in a name that say what is measured, such as "cost"."""
    return frozenset(filter(_MEASURE.fullmatch, words(name)))


def is_calendar(name: str) -> bool:
    """Whether a column says when: "hour" and "time of day" do, but "hour 7" and "trips per day" do not."""
    said = words(name)
    if "per" in said or any(word.isdecimal() for word in said) or measures(name) - {"time"}:
        return False
    return any(map(_CALENDAR.fullmatch, said)) or said == ["time", "stamp"]


def is_occasion(name: str, only: bool = False) -> bool:
    """Whether a name has a number or a word such as "Mon" or "morning" or, with `only`, has nothing else."""
    said = words(name)
    return bool(said) and (all if only else any)(map(_OCCASION.fullmatch, said))


def is_summary(name: str) -> bool:
    return folded(name) in ("all", "n") or any(map(_SUMMARY.fullmatch, words(name)))


def says_measurement(name: str) -> bool:
    return bool(_MEASUREMENT.fullmatch(" ".join(words(name))))


def is_identifier(name: str) -> bool:
    return bool(_IDENTIFIER.fullmatch(" ".join(words(name))))


def is_edge_key(name: str) -> bool:
    """Whether a name such as "link_id" or "segment" says that a column names edges."""
    return edge_key_rank(name) < len(_EDGE_KEYS)


def edge_key_rank(name: str) -> int:
    """0 for "link_id", 1 for "segment", 2 for "route", and 3 for a name that is no such key."""
    return next((rank for rank, key in enumerate(_EDGE_KEYS) if key.fullmatch(folded(name))), len(_EDGE_KEYS))


def id_columns(names: Sequence[str]) -> list[int]:
    """The places of the columns that may identify an edge: first "link_id", then "id", then "fid"."""
    ranks = {
        place: (edge_key_rank(name), folded(name) != "id", not is_identifier(name), place)
        for place, name in _searched(names)
        if is_edge_key(name) or is_identifier(name) or folded(name) in ("name", "no", "nr")
    }
    return sorted(ranks, key=ranks.__getitem__)


def is_key(name: str) -> bool:
    """Whether a column names, classes or dates its rows."""
    said = " ".join(words(name))
    return is_identifier(name) or is_calendar(name) or bool(said and said != "num" and _KEY.fullmatch(said))


def is_axis(name: str) -> bool:
    """Whether a column holds a coordinate, as "lat" and "x1" do. A bare "x" may hold anything."""
    said = words(name)
    marked = len(said) == 2 and any(word in pair for word in said for pair in _PAIRS)
    return any(word in (X_NAMES + Y_NAMES if marked else DEGREE_NAMES) for word in said)


def side_named(name: str) -> int | None:
    """0 if a word in the name marks an edge's start, and 1 if one marks its end."""
    tail, head = (not side.isdisjoint(words(name)) for side in (_TAIL_WORDS, _HEAD_WORDS))
    return None if tail == head else int(head)


def named_pairs(names: Sequence[str]) -> list[NamedPair]:
    """All pairs of columns that are named as an edge's two ends, the surest markers first."""
    marked: dict[str, dict[str, int]] = {}
    for place, name in _searched(names):
        for marker, stem in _splits(words(name)):
            marked.setdefault(marker, {}).setdefault(stem, place)
    return [
        NamedPair(place, marked[head][stem], (tail, head), stem, len(tail) > 1)
        for tail, head in _PAIRS
        for stem, place in marked.get(tail, {}).items()
        if marked.get(head, {}).get(stem, place) != place
    ]


def _searched(names: Sequence[str]) -> list[tuple[int, str]]:
    """The places and names of the columns that may be keys. A wide table has thousands of numbered ones."""
    return [(place, name) for place, name in enumerate(names) if place < 1000 or not re.search(r"\d", name)]


def _without_unit(name: str) -> str:
    return re.sub(r"(?<=\w)\s*[(\[].*", "", name)


def _splits(said: list[str]) -> Iterator[tuple[str, str]]:
    """Each way to take a marker out of a name, and what is left. In "fromnode" no gap sets the marker off."""
    for place, word in enumerate(said):
        cuts = [(word[:cut], word[cut:]) for cut in range(1, len(word) + 1)]
        for marker, rest in (*cuts, *((end, start) for start, end in cuts[:-1])):
            worded = marker in _TAIL_WORDS or marker in _HEAD_WORDS
            if worded or rest in ("", *X_NAMES, *Y_NAMES) or _NODE_KIND.fullmatch(rest):
                stem = " ".join(filter(None, [*said[:place], rest, *said[place + 1 :]]))
                yield marker, "" if worded and _NODE.fullmatch(folded(stem)) else stem
