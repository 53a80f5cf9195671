"""All that a run will do whatever it has learnt: its shifts, its detours and the recorded columns it sees."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from ..agents.paper import Rule, detour_chance, shift
from ..core import rng
from ..core.network import graph_of
from ..core.reach import waypoints
from .batch import Run


@dataclass(frozen=True, eq=False)
class Plan:
    """Consecutive steps of a batch, from `first_step`, in contiguous tensors on the CPU.

    Attributes:
        shift: [runs, steps] float32.
        detour: [runs, steps, 3] int32. The run plays the paths from its source to node [0] and from node [1]
            to its target, and edge [2] unless that is −1. Without a detour all three are −1.
        column: [runs, steps] int32, the column of the recorded weights.
    """

    first_step: int
    shift: Tensor
    detour: Tensor
    column: Tensor

    @property
    def steps(self) -> int:
        return self.shift.shape[1]

    def detours(self, device: torch.device) -> list[Tensor | None]:
        """For each step its [runs, 3] int64 detours, or None if no run has one."""
        taken = (self.detour[..., 0] >= 0).any(dim=0).tolist()
        detour = self.detour.to(device) if any(taken) else self.detour
        return [detour[:, i].long() if taken[i] else None for i in range(self.steps)]

    def split(self, length: int) -> Iterator["Plan"]:
        """The same steps, in plans of at most `length` steps."""
        for start in range(0, self.steps, length):
            parts = (part[:, start : start + length] for part in (self.shift, self.detour, self.column))
            yield Plan(self.first_step + start, *(part.contiguous() for part in parts))


class Planner:
    def __init__(self, runs: Sequence[Run]) -> None:
        problem = runs[0].problem
        recorded = problem.network.recorded
        self._columns = recorded.shape[1] if recorded is not None and problem.noise == "recorded" else 0
        self._seed = torch.tensor([run.seed for run in runs])
        self._rows_of: dict[Rule, list[int]] = defaultdict(list)
        for row, run in enumerate(runs):
            self._rows_of[run.agent.rule].append(row)

        # One table of ways: for each pair of endpoints that may detour, its nodes and then its edges.
        tables: list[Tensor] = []
        spans: dict[tuple[int, int], tuple[int, int, int, int]] = {}
        detouring = [row for row, run in enumerate(runs) if run.opening or run.agent.rule.epsilon]
        pairs = [(runs[row].problem.source_index, runs[row].problem.target_index) for row in detouring]
        for pair in dict.fromkeys(pairs):
            nodes, edges = waypoints(graph_of(problem.network), *pair)
            start = sum(map(len, tables))
            spans[pair] = start, len(nodes), start + len(nodes), len(edges)
            tables += [nodes, edges]
        self._detouring = torch.tensor(detouring, dtype=torch.int64)
        if detouring:
            self._ways = torch.cat(tables)
            node_start, nodes, self._edge_start, edges = torch.tensor([spans[pair] for pair in pairs]).T[
                ..., None
            ]
            via_edge = torch.tensor([[runs[row].agent.rule.via_edge] for row in detouring])
            self._start = torch.where(via_edge, self._edge_start, node_start)
            self._choices = torch.where(via_edge, edges, nodes)
            self._opening_steps = edges * torch.tensor([[runs[row].opening] for row in detouring])

    def plan(self, first_step: int, number: int) -> Plan:
        steps = torch.arange(first_step, first_step + number)
        shape = (len(self._seed), number)
        shifts, chance = torch.empty(shape, dtype=torch.float32), torch.empty(shape, dtype=torch.float64)
        for rule, rows in self._rows_of.items():
            shifts[rows], chance[rows] = shift(rule, steps), detour_chance(rule, steps)
        detour = torch.full((*shape, 3), -1, dtype=torch.int32)
        if len(self._detouring):
            detour[self._detouring] = self._detours(steps, chance[self._detouring])
        column = torch.zeros(shape, dtype=torch.int32)
        if self._columns:
            column = rng.column(self._seed[:, None], steps, self._columns).int()
        return Plan(first_step, shifts, detour, column)

    def _detours(self, steps: Tensor, chance: Tensor) -> Tensor:
        coin, choice, direction, _ = rng.philox(self._seed[self._detouring, None], 0, steps, rng.DETOUR)
        opening = steps <= self._opening_steps
        index = torch.where(
            opening, self._edge_start + steps - 1, self._start + rng.to_index(choice, self._choices)
        )
        taken = opening | (coin < chance * 2.0**32)
        return torch.where(taken[..., None], self._ways[index, direction >> 31], -1)
