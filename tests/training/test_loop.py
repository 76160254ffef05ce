from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("torch", reason="fitting needs the `training` extra")

import torch

from musician_studio.engine.errors import StudioError
from training import plots
from training.loop import export, restore, seeded, tensor, train
from training.muon import Muon
from training.run import OutOfTime, Run, Source
from training.sounds import Bank


@pytest.fixture
def run(tmp_path):
    return Run("trial", tmp_path, tmp_path, tmp_path / "models")


def fitted(run, width=16):
    """The weights, and the last loss, of a small network that learns to add."""
    seeded(run)
    layers = torch.nn.Linear(6, width), torch.nn.Dropout(0.01), torch.nn.Linear(width, 1)
    network, losses = torch.nn.Sequential(*layers), []

    def loss(random):
        inputs = tensor(random.normal(size=(32, 6)))
        losses.append((network(inputs)[:, 0] - inputs.sum(1)).square().mean())
        return losses[-1]

    train(run, "sum", network, loss, steps=40, rate=0.05, decay=0)
    return torch.cat([each.flatten() for each in network.parameters()]), losses


def test_a_fit_that_was_stopped_ends_like_one_that_was_not(run):
    whole, losses = fitted(replace(run, work=run.work / "whole"))
    assert losses[-1] < losses[0] / 20
    for _ in range(3):
        with pytest.raises(OutOfTime):
            fitted(replace(run, deadline=0))
    resumed, losses = fitted(run)
    assert len(losses) == 37 and torch.equal(resumed, whole)


def test_muon_steps_as_pytorchs_own_does():
    torch.manual_seed(0)
    start = torch.randn(24, 10)
    ours, theirs = (torch.nn.Parameter(start.clone()) for _ in range(2))
    reference = torch.optim.Muon([theirs], 0.1, 0.05, adjust_lr_fn="match_rms_adamw")
    optimisers = Muon([ours], 0.1, 0.05), reference
    for _ in range(3):
        ours.grad = theirs.grad = torch.randn(24, 10)
        for optimiser in optimisers:
            optimiser.step()
    assert (ours - theirs).norm() < 0.05 * (theirs - start).norm()


def test_a_fit_can_start_from_another_ones_weights(run):
    _, first = fitted(run)
    _, second = fitted(replace(run, seed=1, start=next(run.folder.glob("*.pt"))))
    assert second[0] < first[0] / 20


def test_a_fit_leaves_the_arithmetic_of_later_examples_alone(run):
    fitted(run)
    assert np.float32(1e-30) * np.float32(1e-10) > 0


@pytest.mark.parametrize(("names", "cause"), [(("iowaa",), '"iowaa"'), ((), "No instrument")])
def test_a_fit_with_nothing_to_judge_it_on_is_refused(run, recordings, names, cause):
    with pytest.raises(StudioError, match=cause):
        _ = replace(run, recordings=recordings, left_out=names, recordings_only=True).fitting


def test_another_networks_checkpoint_is_named(run):
    fitted(run)
    with pytest.raises(StudioError, match="sum-40steps"):
        fitted(run, width=8)


def test_examples_are_made_once_and_no_two_sources_share_them(run, capsys):
    made = []

    def make(bank, random):
        made.append(random.random(1))
        return {"value": made[-1]}

    fitting, unheard = (Source(run, name, Bank(())) for name in ("fitting", "unheard"))
    (few,) = fitting.examples("values", make, 3).joined("value")
    (more,) = fitting.examples("values", make, 5).joined("value")
    assert np.array_equal(more[:3], few) and len(made) == 3 + 1 + 2  # the first is checked
    assert not set(more) & set(*unheard.examples("values", make, 5).joined("value"))
    assert not capsys.readouterr().out
    fitting.examples("values", lambda bank, random: {"value": np.ones(1)}, 5)
    assert "code has changed" in capsys.readouterr().out


def test_a_stage_is_drawn_with_its_sounds(recordings, tmp_path):
    plots.main([str(recordings), str(tmp_path), "singers", "--recordings-only"])
    assert (tmp_path / "plots" / "singers.png").stat().st_size > 100_000
    assert len(list((tmp_path / "plots").glob("*.flac"))) == 8


def test_an_exported_model_gives_its_weights_back_to_its_own_network_only(run):
    first, second, other = (torch.nn.Linear(6, width) for width in (4, 4, 5))
    export(run, "trial", first, {"values": np.zeros((1, 3, 6))}, ["sums"], {})
    restore(run.out / "trial.onnx", [second])
    assert torch.equal(second.weight, first.weight) and torch.equal(second.bias, first.bias)
    with pytest.raises(StudioError, match="no checkpoint of this network"):
        restore(run.out / "trial.onnx", [other])
