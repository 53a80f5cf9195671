import ast
import subprocess
import sys
from pathlib import Path

import networkx as nx

PACKAGE = Path(__file__).parents[1] / "torchminimax"
# As in docs/architecture.md. A part may import from its own layer and from earlier ones.
LAYERS = [
    "version errors host resources options calls usercode progress",
    "core native",
    "worlds beliefs objectives agents",
    "store",
    "engine result",
    "backends",
    "simulation gym paths advice",
    "readers analysis",
    "study advisor",
    "cli __main__",
]


def imports():
    """Each module's imports within the package, those inside functions included."""
    graph = nx.DiGraph()
    for file in PACKAGE.rglob("*.py"):
        parts = file.relative_to(PACKAGE).with_suffix("").parts
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level and parts != ("__init__",):
                home = (*parts[: -node.level], *(node.module.split(".") if node.module else ()))
                for name in node.names:
                    path = PACKAGE.joinpath(*home, name.name)
                    inner = path.is_dir() or path.with_suffix(".py").exists()
                    graph.add_edge(
                        tuple(p for p in parts if p != "__init__"), (*home, name.name) if inner else home
                    )
    return graph


def test_imports_run_one_way():
    graph, layer = imports(), {part: place for place, row in enumerate(LAYERS) for part in row.split()}
    assert list(nx.simple_cycles(graph)) == []
    assert [(user, used) for user, used in graph.edges if layer[user[0]] < layer[used[0]]] == []
    assert not any({user[0], used[0]} == {"readers", "analysis"} for user, used in graph.edges)


def test_folders_import_one_way():
    folders = nx.DiGraph((user[0], used[0]) for user, used in imports().edges if user[0] != used[0])
    assert list(nx.simple_cycles(folders)) == []


def test_no_private_name_crosses_a_module():
    crossing = []
    for file in PACKAGE.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(file.read_text("utf-8"))))
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        own = {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
        own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}
        own |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
        own |= {"_fields", "_replace", "_asdict", "_exit"}  # of any named tuple, and of `os`
        used = {node.attr for node in attributes} - own
        used |= {name.name for node in nodes if isinstance(node, ast.ImportFrom) for name in node.names}
        crossing += [(file.name, name) for name in used if name[0] == "_" and name[:2] != "__"]
    assert crossing == []


def test_help_does_not_import_torch():
    command = [sys.executable, "-X", "importtime", "-m", "torchminimax", "run", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--seeds" in done.stdout
    assert not {"torch", "numpy"} & {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
