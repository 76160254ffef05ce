"""The one training loop, and the export of what it fitted."""

from __future__ import annotations

import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import onnx
import torch
from numpy.random import Generator
from torch import Tensor, nn

from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.files import atomic, check_readable, make_folder
from training.muon import Muon
from training.run import OutOfTime, Run

CHECKPOINT_S = 30.0
WARM_UP_STEPS = 100


@contextmanager
def _without_denormals() -> Iterator[None]:
    """They slow a fit down. The setting reaches NumPy too, and would change the examples."""
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)


@_without_denormals()
def train(
    run: Run,
    name: str,
    network: nn.Module,
    loss: Callable[[Generator], Tensor],
    *,
    steps: int,
    rate: float,
    decay: float,
    muon: bool = True,
) -> None:
    """`loss` draws a batch with the generator that it is given. Each step has its own seed, so a
    fit that was stopped ends with the same weights as one that was not."""
    steps = run.steps or steps
    checkpoint = run.folder / f"{name}-{steps}steps-{run.examples or 'usual'}examples.pt"
    optimisers = _optimisers(network, rate, decay, muon)
    parts: list[nn.Module | torch.optim.Optimizer] = [network, *optimisers]
    done = restore(checkpoint, parts) if checkpoint.exists() else 0
    if done:
        print(f"{name}: {done} of {steps} steps were done before", flush=True)
    elif run.start:
        restore(run.start, [network])
    make_folder(run.folder)
    network.train()
    recent, saved_at = [], time.monotonic()
    for step in range(done + 1, steps + 1):
        random = np.random.default_rng([run.seed, step])
        torch.default_generator.manual_seed(int(random.integers(1 << 62)))
        value = loss(random)
        if not value.isfinite():
            raise StudioError(
                f"The loss of {name} is {value.item()} at step {step}. Lower the rate."
            )
        value.backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        share = min(step / min(WARM_UP_STEPS, steps / 5), 1, 1.5 * (1 - (step - 1) / steps))
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate * share
            optimiser.step()
            optimiser.zero_grad()
        recent.append(value.item())
        stops = run.is_out_of_time and step < steps
        if stops or step == steps or time.monotonic() > saved_at + CHECKPOINT_S:
            with atomic(checkpoint) as scratch:
                torch.save((step, [part.state_dict() for part in parts]), scratch)
            spent = f"{time.process_time():.0f} s of CPU"
            print(
                f"{name}: step {step} of {steps}, {spent}, loss {np.mean(recent):.4f}", flush=True
            )
            recent, saved_at = [], time.monotonic()
        if stops:
            raise OutOfTime
    network.eval()
    print(f"{name}: its checkpoint is {checkpoint}")


def seeded(run: Run) -> None:
    """Call before making a network, whose first weights are random."""
    torch.set_num_threads(1)
    torch.manual_seed(run.seed)


def export(
    run: Run,
    name: str,
    network: nn.Module,
    inputs: Mapping[str, np.ndarray],
    outputs: Sequence[str],
    axes: Mapping[str, Mapping[int, str]],
) -> None:
    """Write `name`.onnx. `inputs` is a sample, and `axes` names those whose length may vary."""
    make_folder(run.out)
    with atomic(run.out / f"{name}.onnx") as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of tracing; the figures come from the exported file
        torch.onnx.export(
            network.eval(), tuple(map(tensor, inputs.values())), scratch, input_names=list(inputs),
            output_names=outputs, dynamic_axes=axes, opset_version=17, dynamo=False,
            do_constant_folding=False,  # the weights keep their names, to start another fit from
        )  # fmt: skip


def tensor(array: np.ndarray) -> Tensor:
    """Typed as the engine types a network's inputs: float32, or int64 for whole numbers."""
    return torch.from_numpy(array.astype(np.int64 if array.dtype.kind in "iu" else np.float32))


def half_precision() -> torch.autocast:
    """bfloat16 halves the time on a processor that has it, and is slow on any other."""
    return torch.autocast("cpu", torch.bfloat16, enabled=torch.cpu._is_avx512_bf16_supported())


def _optimisers(
    network: nn.Module, rate: float, decay: float, muon: bool
) -> list[torch.optim.Optimizer]:
    """Muon for the inner matrices, which needs far fewer steps than Adam; Adam for the rest."""
    inner: list[nn.Parameter] = []
    rest: list[nn.Parameter] = []
    for name, weights in network.named_parameters():
        is_inner = weights.ndim == 2 and min(weights.shape) > 4 and "head" not in name
        (inner if muon and is_inner else rest).append(weights)
    if not inner:
        return [torch.optim.AdamW(rest, rate, weight_decay=decay)]
    return [Muon(inner, rate, decay), torch.optim.AdamW(rest, rate)]


def restore(checkpoint: Path, parts: Sequence[nn.Module | torch.optim.Optimizer]) -> int:
    """From a checkpoint, or from an exported model. Returns the step that it was saved at."""
    check_readable(checkpoint)
    try:
        if checkpoint.suffix == ".onnx":
            _restore_exported(checkpoint, parts[0])
            return 0
        step, states = torch.load(checkpoint, weights_only=True)
        for part, state in zip(parts, states):
            part.load_state_dict(state)
    except Exception as error:  # PyTorch's have no common base
        raise StudioError(
            f"{quoted(checkpoint)} is no checkpoint of this network. "
            f"If the network has changed, delete it from {checkpoint.parent}."
        ) from error
    return int(step)


def _restore_exported(model: Path, network: nn.Module | torch.optim.Optimizer) -> None:
    """A layer that no output needs is not exported, and stays as it is."""
    stored = onnx.load(model).graph.initializer
    weights = {each.name: torch.tensor(onnx.numpy_helper.to_array(each)) for each in stored}
    network.load_state_dict({**network.state_dict(), **weights})
