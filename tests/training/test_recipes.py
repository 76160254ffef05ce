import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("torch", reason="fitting needs the `training` extra")

import onnx

from musician_studio.engine.files import RESOURCES
from musician_studio.engine.violin.model.body import BODY_FORMAT
from musician_studio.engine.violin.model.marks import MARK_FORMAT
from musician_studio.engine.violin.model.techniques import PLUCKING_FORMAT
from training.__main__ import RECIPES

BRIEFLY = ["--recordings-only", "--steps", "2", "--examples", "4"]


def interface(path):
    """What the engine relies on: a network's names, ranks and types; a table's fields."""
    if path.parent.name == "violin":
        plain = PLUCKING_FORMAT if path.stem == "pizzicato" else MARK_FORMAT
        (BODY_FORMAT if "body" in path.name else plain).load(path)
    if path.suffix == ".json":
        return set(json.loads(path.read_bytes()))
    if path.suffix == ".npz":
        with np.load(path) as table:
            return {name: (array.dtype.kind, array.shape[1:]) for name, array in table.items()}
    graph = onnx.load(path).graph
    inputs = [(each.name, each.type.tensor_type) for each in graph.input]
    shapes = {
        name: (kind.elem_type, [d.dim_value for d in kind.shape.dim]) for name, kind in inputs
    }
    return shapes, [each.name for each in graph.output]


@pytest.mark.parametrize("recipe", RECIPES)
def test_a_recipe_exports_what_the_engine_runs(recipe, recordings, tmp_path):
    """Its figures come through the engine, which keeps what it loads: hence another process."""
    command = [sys.executable, "-m", "training", recipe, recordings, tmp_path, *BRIEFLY]
    done = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    written = [path for path in (tmp_path / "models").rglob("*") if path.is_file()]
    assert written
    for path in written:
        assert interface(path) == interface(RESOURCES / path.relative_to(tmp_path / "models"))
    figures = json.loads(next((tmp_path / recipe).glob("*/figures.json")).read_bytes())
    assert figures["unheard"] and np.isfinite(list(figures["unheard"].values())).all()
