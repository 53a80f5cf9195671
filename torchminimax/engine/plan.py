"""All that a run will do whatever it has learnt: its shifts, its detours and the recorded columns it sees."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from ..agents.paper import Rule, detour_chance, shift
from ..core import rng
from ..core.network import graph_of
from ..core.reach import waypoints
from ..host import to_device
from .batch import Run

_AHEAD = 2**14  # run-steps that are planned at once, at least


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

    def part(self, first_step: int, number: int) -> "Plan":
        steps = slice(first_step - self.first_step, first_step - self.first_step + number)
        return Plan(
            first_step, *(each[:, steps].contiguous() for each in (self.shift, self.detour, self.column))
        )


class Planner:
    def __init__(self, runs: Sequence[Run]) -> None:
        problem = runs[0].problem
        recorded = problem.network.recorded
        self._columns = recorded.shape[1] if recorded is not None and problem.noise == "recorded" else 0
        self._seed = torch.tensor([run.seed for run in runs])
        self._ahead: Plan | None = None
        self._rows_of: dict[Rule, list[int]] = defaultdict(list)
        rules = [run.agent.rule or Rule() for run in runs]
        for row, rule in enumerate(rules):
            self._rows_of[rule].append(row)

        # One table of ways: for each pair of endpoints that may detour, its nodes and then its edges.
        tables: list[Tensor] = []
        spans: dict[tuple[int, int], tuple[int, int, int, int]] = {}
        detouring = [row for row, run in enumerate(runs) if run.opening or rules[row].epsilon]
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
            via_edge = torch.tensor([[rules[row].via_edge] for row in detouring])
            self._start = torch.where(via_edge, self._edge_start, node_start)
            self._choices = torch.where(via_edge, edges, nodes)
            self._opening_steps = edges * torch.tensor([[runs[row].opening] for row in detouring])

    def plan(self, first_step: int, number: int) -> Plan:
        ahead = self._ahead
        if ahead is None or not 0 <= first_step - ahead.first_step <= ahead.steps - number:
            ahead = self._ahead = self._work_out(
                first_step, max(number, min(1024, _AHEAD // len(self._seed)))
            )
        return ahead.part(first_step, number)

    def detour(self, step: int, device: torch.device) -> Tensor | None:
        """The step's [runs, 3] int64 detours, or None if no run has one."""
        if not len(self._detouring) or (detour := self.plan(step, 1).detour[:, 0]).amax() < 0:
            return None
        return to_device(detour.long(), device)

    def _work_out(self, first_step: int, number: int) -> Plan:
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
