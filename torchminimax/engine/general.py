"""The world's half of a step, for any world and objective: it takes paths, and gives weights and regret."""

import math

import torch
from torch import Tensor

from ..beliefs.posterior import update_in_place
from ..core.problem import Problem, is_fusable, is_late, means_move
from ..core.task import Task
from ..worlds.reports import Report, Reports
from .backend import Backend, PathStepper
from .batch import Batch
from .course import Course


def path_stepper(problem: Problem, batch: Batch, task: Task, backend: Backend) -> PathStepper:
    """The fastest stepper that takes the paths of runs like those of `problem`."""
    if backend.path_stepper and is_fusable(problem) and not (is_late(problem) or means_move(problem)):
        return backend.path_stepper(batch, task.minimax(batch.world.true_mean).bottleneck)
    return GeneralStepper(batch, Course(problem, batch, task, backend.normal))


class GeneralStepper:
    """A `PathStepper` in torch."""

    def __init__(self, batch: Batch, course: Course) -> None:
        self._course, self._reports = course, Reports(batch.delay, batch.fleet)
        self._last_played: Tensor | None = None
        self.posterior, self.true_mean = batch.prior, course.now.true_mean
        self.plays = torch.zeros_like(batch.prior.count)
        self.regret = torch.zeros(len(batch.seed), dtype=torch.float64)

    def play(self, step: int, played: Tensor) -> tuple[Tensor, list[Report]]:
        # The world moves on only when the next step comes, so `true_mean` is always the last step's.
        self._course.move_to(step, self._last_played)
        self.true_mean, self._last_played = self._course.now.true_mean, played.clone()
        observed = torch.where(played, self._course.observe(step), math.nan)
        self.regret = self.regret + self._course.regret(played)
        self.plays += played
        arrived = self._reports.send(Report(step, self._last_played, observed))
        for report in arrived:
            update_in_place(self.posterior, report.observed)
        return observed, arrived
