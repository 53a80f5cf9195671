"""Small networks for the readers' tests, and a plain view of what was read."""

import json

CLEAN = "source,target,weight\ns,a,1.5\na,t,4.25\ns,b,2.5\nb,t,3.75\n"
CLEAN_EDGES = [("s", "a", 1.5), ("a", "t", 4.25), ("s", "b", 2.5), ("b", "t", 3.75)]

POINTS = {1: (48.0, 11.0), 2: (48.001, 11.0), 3: (48.002, 11.0), 4: (48.001, 11.002), 5: (47.999, 11.0)}
POINTS |= {10: (48.003, 11.0), 20: (48.5, 11.5), 21: (48.5, 11.501)}
WAYS = [
    ([1, 2, 3], {"highway": "residential", "maxspeed": "30"}),
    ([3, 4, 1], {"highway": "primary", "maxspeed": "25 mph", "oneway": "-1"}),
    ([5, 1], {"highway": "residential", "maxspeed": "50"}),
    ([3, 10], {"highway": "residential", "maxspeed": "signals"}),
    ([20, 21], {"highway": "residential", "maxspeed": "10"}),
]
ROAD_KPH = [("1", "3", 30), ("1", "3", 25 * 1.609344), ("1", "5", 50), ("3", "1", 30), ("3", "10", 40)]
ROAD_KPH += [("5", "1", 50), ("10", "3", 40)]
ROADS = [(tail, head, 3.6 / kph) for tail, head, kph in ROAD_KPH]


def edges_of(network):
    pairs = zip(network.edge_index.T.tolist(), network.weight.tolist(), strict=True)
    return [(network.labels[tail], network.labels[head], weight) for (tail, head), weight in pairs]


def osm_xml(ways=WAYS, points=POINTS):
    lines = [f'<node id="{node}" lat="{lat}" lon="{lon}"/>' for node, (lat, lon) in points.items()]
    for number, (nodes, tags) in enumerate(ways, 100):
        inside = [f'<nd ref="{node}"/>' for node in nodes] + [
            f'<tag k="{k}" v="{v}"/>' for k, v in tags.items()
        ]
        lines.append(f'<way id="{number}">{"".join(inside)}</way>')
    return '<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n' + "\n".join(lines) + "\n</osm>\n"


def overpass_json(ways=WAYS, points=POINTS, **more):
    elements = [{"type": "node", "id": node, "lat": lat, "lon": lon} for node, (lat, lon) in points.items()]
    elements += [
        {"type": "way", "id": n, "nodes": nodes, "tags": tags} for n, (nodes, tags) in enumerate(ways)
    ]
    return json.dumps({"version": 0.6, "generator": "Overpass API", "elements": elements, **more})
