"""OpenStreetMap's binary format, through pyosmium."""

from ..edges import EdgeList
from ..options import ReadOptions
from ..sources.files import Binary, refusing
from ..sources.libraries import import_extra
from .ways import Extract, join_ways


def read(file: Binary, options: ReadOptions) -> EdgeList:
    osmium = import_extra("osmium", "pbf", file.name)
    extract = Extract()
    with refusing(file.name, "OSM PBF"):
        buffer = osmium.io.FileBuffer(file.data, "pbf")
        # Not osmium's IdFilter, whose memory follows the range of the ids and not their number.
        roads = osmium.FileProcessor(buffer, osmium.osm.NODE | osmium.osm.WAY).with_locations()
        roads.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
        unplaced = set()
        for way in roads.with_filter(osmium.filter.KeyFilter("highway")):
            extract.add_way(way.id, [node.ref for node in way.nodes], dict(way.tags))
            for node in way.nodes if way.id in extract.ways else ():
                if node.location.valid():
                    extract.points[node.ref] = node.lon, node.lat
                else:  # it comes after its way, has the negative id that an editor gives, or is absent
                    unplaced.add(node.ref)
        for node in osmium.FileProcessor(buffer, osmium.osm.NODE) if unplaced else ():
            if node.id in unplaced:
                extract.add_point(node.id, {"lon": node.lon, "lat": node.lat})
    return join_ways(file.name, extract, options.outlines)
