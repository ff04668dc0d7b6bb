"""Gradient descent with PyTorch, the same for the same seed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import torch
from numpy.random import Generator
from torch import Tensor
from torch.optim import Optimizer
from torch.optim.lr_scheduler import LambdaLR

_WARM_UP = 0.02  # shares of the steps
_COOL_DOWN = 0.7


@contextmanager
def seeded(rng: Generator) -> Iterator[None]:
    with torch.random.fork_rng([]):
        torch.manual_seed(int(rng.integers(1 << 62)))
        yield


class Descent:
    """Steps optimisers together, at a rate that rises briefly and at last falls to zero."""

    def __init__(self, optimisers: Sequence[Optimizer], steps: int) -> None:
        # More threads would change the order of sums, and networks this small gain nothing.
        torch.set_num_threads(1)

        def pace(step: int) -> float:
            return min((step + 1) / (steps * _WARM_UP), 1, (1 - step / steps) / _COOL_DOWN)

        self._schedules = [LambdaLR(optimiser, pace) for optimiser in optimisers]
        groups = (group for optimiser in optimisers for group in optimiser.param_groups)
        self._parameters = [parameter for group in groups for parameter in group["params"]]

    def step(self, loss: Tensor) -> None:
        torch.autograd.backward(loss)
        torch.nn.utils.clip_grad_norm_(self._parameters, 1)
        for schedule in self._schedules:
            schedule.optimizer.step()
            schedule.optimizer.zero_grad()
            schedule.step()
