"""Writing the networks for ONNX Runtime."""

from __future__ import annotations

from pathlib import Path

import torch

from musician_studio.engine.files import atomic
from musician_studio.engine.listener.harmonics import FEATURES
from musician_studio.engine.listener.spectra import BANDS
from training.listener.pitch import PitchNetwork
from training.listener.timbre import Committee, TimbreNetwork


def export_pitch(network: PitchNetwork, path: Path) -> None:
    inputs = {"bands": torch.zeros(1, 40, 2 * BANDS)}
    _export(network, path, inputs, ["logits"], {"bands": {1: "frames"}})


def export_timbre(network: TimbreNetwork | Committee, path: Path) -> None:
    inputs = {
        "pairs": torch.zeros(40, 2, FEATURES),
        "owner": torch.zeros(40, dtype=torch.long),
        "pooling": torch.zeros(3, 40),
    }
    axes = {"pairs": {0: "pairs"}, "owner": {0: "pairs"}, "pooling": {0: "notes", 1: "pairs"}}
    _export(network, path, inputs, ["logits", "prints"], axes)


def _export(
    network: torch.nn.Module,
    path: Path,
    inputs: dict[str, torch.Tensor],
    outputs: list[str],
    axes: dict[str, dict[int, str]],
) -> None:
    with atomic(path) as scratch:
        torch.onnx.export(
            network.eval(), tuple(inputs.values()), scratch, input_names=list(inputs),
            output_names=outputs, dynamic_axes=axes, opset_version=17, dynamo=False,
        )  # fmt: skip
