"""`read_log`: measurements of a network's edges, from a table."""

import os
from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from ..advice.ledger import Series, joined
from ..core.network import Network
from ..errors import InputError
from ..host import on_host
from .objects.frame import frame_table
from .options import ReadOptions
from .read import companion_table
from .tables.log import is_log_header, log_series


@on_host
def read_log(
    source: Any,
    network: Network,
    *,
    log_column: str | Sequence[str] = (),
    skip_bad: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
) -> tuple[Tensor, Tensor]:
    """Read measurements, with a row for each or a column for each occasion, by edge id or by endpoints.

    Args:
        source: a file that holds a table, or a pandas frame.
        log_column: the column or columns of measurements, where there is doubt.
        skip_bad: leave out unknown edges and bad values, with a warning.
        encoding, decimal: as in `read_network`.

    Returns:
        The edges' numbers and their measured weights, [N] each, as `Learner.update` takes them.

    Raises:
        InputError: naming the lines with unknown edges and bad values, or the columns that are in doubt.

    Example:
        >>> import pandas, torchminimax as tm
        >>> log = pandas.DataFrame({"from": ["s", "t"], "to": ["a", "a"], "seconds": [31.0, 12.5]})
        >>> [part.tolist() for part in read_log(log, tm.read_network("toy"))]
        [[0, 4], [31.0, 12.5]]
    """
    edges, values = joined(read_series(source, network, log_column, skip_bad, encoding, decimal)[0])
    return torch.from_numpy(edges), torch.from_numpy(values)


def read_series(
    source: Any,
    network: Network,
    log_column: str | Sequence[str],
    skip_bad: bool,
    encoding: str | None,
    decimal: str | None,
) -> tuple[list[Series], list[str]]:
    """The measurements of each occasion, and the names of the columns that they come from."""
    if not isinstance(network, Network):
        raise InputError(f"network must be a Network, not {type(network).__name__}; see read_network")
    options = ReadOptions(source, encoding=encoding, decimal=decimal)
    if isinstance(source, str | os.PathLike):
        table = companion_table(os.fspath(source), options, is_log_header)
    elif hasattr(source, "columns") and hasattr(source, "reset_index"):
        indexed = any(source.index.names) or source.index.dtype.kind not in "iu"
        table = frame_table(source.reset_index(allow_duplicates=True) if indexed else source, "the log")
    else:
        raise InputError(f"cannot read a log from a {type(source).__name__}; give a path or a pandas frame")
    wanted = [log_column] if isinstance(log_column, str | int) else log_column
    return log_series(table, network, list(map(str, wanted)), options.decimal, skip_bad)
