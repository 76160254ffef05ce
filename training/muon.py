"""The Muon optimiser (Jordan and others, 2024), in float32.

PyTorch's own works in bfloat16, which on most processors costs more than the rest of a step.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor, nn

MOMENTUM = 0.95
ROUNDS, POLYNOMIAL = 5, (3.4445, -4.775, 2.0315)
ADAMS_RMS = 0.2  # of a step, so that one learning rate serves both


class Muon(torch.optim.Optimizer):
    """For matrices: momentum, with all of a step's singular values brought near 1."""

    def __init__(self, matrices: Iterable[nn.Parameter], rate: float, decay: float) -> None:
        super().__init__(matrices, {"lr": rate, "weight_decay": decay})

    def step(self, closure: Any = None) -> Any:
        (group,) = self.param_groups
        for matrix in group["params"]:
            if matrix.grad is not None:
                mean = self.state[matrix].setdefault("momentum_buffer", torch.zeros_like(matrix))
                mean.lerp_(matrix.grad, 1 - MOMENTUM)
                change = _orthogonal(matrix.grad.lerp(mean, MOMENTUM))
                change *= ADAMS_RMS * max(matrix.shape) ** 0.5
                matrix.data -= group["lr"] * (change + group["weight_decay"] * matrix.data)


def _orthogonal(matrix: Tensor) -> Tensor:
    """By the Newton-Schulz iteration."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    first, third, fifth = POLYNOMIAL
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(ROUNDS):
        gram = matrix @ matrix.T
        matrix = first * matrix + (third * gram + fifth * gram @ gram) @ matrix
    return matrix
