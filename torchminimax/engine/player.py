"""The agent's half of a step, for any agent and belief that run in torch."""

import math
from dataclasses import fields
from typing import Any

import torch
from torch import Tensor

from ..agents.agent import Agent
from ..beliefs.belief import BeliefPosterior
from ..beliefs.posterior import Posterior
from ..core import plugin, rng
from ..core.task import Task
from ..errors import InputError
from .backend import Backend
from .batch import Batch
from .lockstep import route


class Player:
    """One agent, with its belief, on all the runs of a batch.

    Its methods take the `gaussian` posterior that the stepper keeps, which serves agents with no belief.

    Attributes:
        listens: whether it has any use for `update` or `observe`.
    """

    def __init__(self, agent: Agent, batch: Batch, task: Task, backend: Backend) -> None:
        self._agent, self._batch, self._task, self._backend = agent, batch, task, backend
        self._policy: Any = agent.new_policy() if agent.new_policy else agent.rule
        self._belief = agent.new_belief() if agent.new_belief else None
        self._observe = getattr(self._policy, "observe", None)
        self.listens = self._belief is not None or self._observe is not None
        self._at_home = plugin.making_tensors_on(batch.seed.device)
        self.start_belief()

    def start_belief(self) -> None:
        """Take the belief, if there is one, back to the batch's prior."""
        if self._belief is not None:
            prior = (getattr(self._batch.prior, field.name).clone() for field in fields(Posterior))
            with self._at_home:
                self._state = self._belief.start(self._task, Posterior(*prior))

    def posterior(self, gaussian: Posterior, step: int) -> Posterior:
        if self._belief is None:
            return gaussian
        return BeliefPosterior(self._agent.name, self._belief, self._state, step, gaussian)

    def estimates(self, gaussian: Posterior, step: int) -> tuple[Tensor, Tensor]:
        """The mean and the std that results report."""
        posterior = self.posterior(gaussian, step) if self._agent.reports_belief else gaussian
        with self._at_home:
            return posterior.mean.contiguous(), posterior.std

    def scores(self, gaussian: Posterior, step: int) -> Tensor:
        """A `Scorer`'s scores. The caller passes their largest to `check_scores`."""
        with self._at_home:
            scores = self._policy(self.posterior(gaussian, step), step, self._random(step))
        return plugin.checked_like(f"agent {self._agent.name}", scores, gaussian.mean).float().contiguous()

    def check_scores(self, largest: Tensor, first_step: int) -> None:
        """`largest` is the largest score of each step. To look at it is to wait for the device."""
        if len(bad := (~(largest < math.inf)).nonzero()):
            step = first_step + int(bad[0])
            raise InputError(f"agent {self._agent.name} returned a score of NaN or +inf at step {step}")

    def choose(self, gaussian: Posterior, step: int, detour: Tensor | None) -> Tensor:
        """The [runs, E] edges that any agent plays. `detour` is as in `route`."""
        if not self._agent.chooses:
            scores = self.scores(gaussian, step)
            self.check_scores(scores.amax()[None], step)
            return route(self._batch, scores, detour, self._backend.solve)
        posterior = self.posterior(gaussian, step)
        given = self._task, posterior, step, self._random(step)
        with self._at_home:
            if detour is not None and self._agent.exact:
                through = self._policy.choose_through(*given, detour[:, 2])
                if through is not None:
                    return through
            played = self._policy.choose(*given)
            if self._agent.own_code:
                what = f"what agent {self._agent.name} chose at step {step}"
                played = self._task._checked_paths(what, played)
            if detour is None:
                return played
            opening = route(self._batch, posterior.mean.contiguous(), detour, self._backend.solve)
        return torch.where(detour[:, :1] >= 0, opening, played)

    def update(self, observed: Tensor, step: int) -> None:
        """Show the belief the weights of `step`."""
        if self._belief is not None:
            with self._at_home:
                state = self._belief.update(self._state, observed, step)
            if state is None and self._state is not None:
                raise InputError(f"update of the belief of {self._agent.name} must return the next state")
            self._state = state

    def observe(self, played: Tensor | None, observed: Tensor) -> None:
        """Show the policy a step. By default it played the edges whose weights it saw."""
        if self._observe:
            with self._at_home:
                self._observe(~observed.isnan() if played is None else played, observed)

    def _random(self, step: int) -> rng.Random:
        return rng.Random(self._batch.seed, step, self._batch.graph.num_edges, self._backend.normal)
