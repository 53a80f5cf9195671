"""Adjacency matrices: the number in row u and column v is the weight of the edge from u to v."""

from dataclasses import replace

import numpy as np

from ...errors import InputError, warn
from ..edges import EdgeList, distinct
from ..limits import check_gaps
from .headings import is_key, is_summary, measures
from .numerals import from_numbers, in_one_unit, is_number
from .rows import mostly_shared
from .table import Table


def is_matrix(table: Table) -> bool:
    """Whether the columns are named as the rows are. A square that is not so labelled is in doubt."""
    size, width = table.num_rows, len(table.names)
    if _is_labelled(table):
        return True
    if size < 2 or width not in (size, size + 1):
        return False
    columns = [table.numbers(place, None) for place in range(width - size, width)]
    if size < 3 or not all(column.numeric or not column.fault for column in columns):
        return False
    values = np.nan_to_num(np.stack([column.values for column in columns], 1))
    usual = not values.diagonal().any() or (values == values.T).all()
    plain = not any(measures(name) or is_key(name) for name in table.names[width - size :])
    if usual or (size > 3 and plain and (width == size or not any(map(is_number, table.text(0))))):
        raise InputError(
            f"{table.origin} holds {size} rows of {size} numbers; give `format=matrix` if that is an "
            "adjacency matrix, or `format=table` if each row is an edge"
        )
    return False


def matrix_edges(table: Table, decimal: str | None, directed: bool | None) -> EdgeList:
    """A gap is no edge, and nor is a zero, unless the matrix marks absent edges as infinite."""
    labels, values = _entries(table, decimal)
    if totals := [node for node, label in enumerate(labels) if is_summary(label) and _sums_up(values, node)]:
        warn(f"{table.origin}: {labels[totals[0]]!r} is skipped as a total")
        labels = [label for node, label in enumerate(labels) if node not in totals]
        values = np.delete(np.delete(values, totals, 0), totals, 1)
    size = len(labels)
    zero_counts = np.isinf(values).any() & ~np.eye(size, dtype=bool)
    ends = np.stack((np.isfinite(values) & ((values != 0) | zero_counts)).nonzero())
    half = any(np.isnan(each[np.triu_indices(size, 1)]).all() for each in (values, values.T))
    if half and size > 2 and directed is None:
        warn(f"{table.origin} fills only one triangle; if its edges run both ways, give `directed=False`")
    weight = from_numbers("weight", values[ends[0], ends[1]], str)
    labels = distinct(table.origin, labels)
    return EdgeList(table.origin, ends, size, labels, {"weight": weight}, listed_both_ways=None)


def _sums_up(values: np.ndarray, node: int) -> bool:
    """Whether a node's row, or its column, is the sum of the others."""
    squares = (np.nan_to_num(each, posinf=0, neginf=0) for each in (values, values.T))
    return any(each[node].any() and np.allclose(2 * each[node], each.sum(0), 1e-3) for each in squares)


def _is_labelled(table: Table) -> bool:
    if not table.has_header or len(table.names) < 3:
        return False
    rows = table.distinct(0)
    return len(rows) == table.num_rows and mostly_shared(rows, set(table.names[1:]))


def _entries(table: Table, decimal: str | None) -> tuple[list[str], np.ndarray]:
    """The nodes' labels, and the square of their numbers."""
    size, width, labelled = table.num_rows, len(table.names), _is_labelled(table)
    if not labelled and width not in (size, size + 1):
        raise InputError(
            f"{table.origin} has {size:,} rows and {width:,} columns, so it is no adjacency matrix"
        )
    if labelled or width > size:
        table, labels = replace(table, labels=(0,)), table.text(0)
    else:
        labels = table.names if table.has_header else [str(node) for node in range(size)]
    columns = [table.numbers(place, decimal) for place in range(len(table.labels), width)]
    if fault := next((column.fault for column in columns if column.fault), None):
        raise InputError(fault)
    values = np.stack([column.values for column in in_one_unit(table.origin, columns)], 1)
    if not labelled:
        return labels, values
    node = {label: node for node, label in enumerate(dict.fromkeys([*labels, *table.names[1:]]))}
    if len(node) > size:
        check_gaps(table.origin, len(node) ** 2, values.size)
    square = np.full((len(node), len(node)), np.nan)
    square[:size, [node[name] for name in table.names[1:]]] = values
    return list(node), square
