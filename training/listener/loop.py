"""The training loop that both networks share: seeded, and resumable from its checkpoint."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

CHECKPOINT_STEPS = 500
Losses = Callable[[np.random.Generator], Iterator[Tensor]]
"""Makes batches from the generator, and yields the network's loss on each."""


def train(
    network: nn.Module,
    losses: Losses,
    steps: int,
    checkpoint: Path,
    *,
    seed: int,
    rate: float,
    decay: float,
    report: Callable[[], str] = str,
) -> None:
    """Muon for the inner matrices, which needs far fewer steps than Adam; Adam for the rest."""
    named = dict(network.named_parameters())
    inner = [name for name, value in named.items() if value.ndim == 2 and "head" not in name]
    optimisers = [
        torch.optim.Muon(
            [named[name] for name in inner], rate, decay, adjust_lr_fn="match_rms_adamw"
        ),
        torch.optim.AdamW([value for name, value in named.items() if name not in inner], rate),
    ]
    parts = [network, *optimisers]
    done = 0
    if checkpoint.exists():
        done, states = torch.load(checkpoint, weights_only=True)
        for part, state in zip(parts, states, strict=True):
            part.load_state_dict(state)
    torch.manual_seed(seed + done)
    stream, recent = losses(np.random.default_rng([seed, done])), []
    for step in range(done + 1, steps + 1):
        network.train()
        loss = next(stream)
        loss.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate * min(step / 100, 1, 1.5 * (1 - step / steps))
            optimiser.step()
            optimiser.zero_grad()
        recent.append(loss.item())
        if step % CHECKPOINT_STEPS == 0 or step == steps:
            scratch = checkpoint.with_suffix(".part")
            torch.save((step, [part.state_dict() for part in parts]), scratch)
            scratch.replace(checkpoint)
            network.eval()
            spent = f"{time.process_time():.0f} s"
            print(f"step {step}, {spent}: loss {np.mean(recent):.4f} {report()}", flush=True)
            recent.clear()
    network.eval()


def half_precision() -> torch.autocast:
    """bfloat16 halves the time on a processor that has it, and is slow on any other."""
    return torch.autocast("cpu", torch.bfloat16, enabled=torch.cpu._is_avx512_bf16_supported())
