"""Every model runs through one door, which keeps the user's data at home."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from musician_studio import StudioError
from musician_studio.engine import models
from musician_studio.engine.detection.example import write_example

# Stands in for ONNX Runtime: says how it found the switch as it loaded, then fails to load.
STAND_IN = """
import os
with open(os.environ["SEEN"], "a") as seen:
    print(os.environ.get("ORT_DISABLE_TELEMETRY"), file=seen)
raise ImportError("a library is missing")
"""
THROUGH_THE_FUNCTION = """
import musician_studio, sys
try:
    musician_studio.detect(sys.argv[1])
except musician_studio.StudioError as error:
    sys.exit(str(error))
"""


@pytest.fixture
def run_without_runtime(tmp_path):
    (tmp_path / "onnxruntime.py").write_text(STAND_IN)
    places = os.pathsep.join([str(tmp_path), str(Path(__file__).parents[2])])
    seen = tmp_path / "seen"
    variables = {"ORT_DISABLE_TELEMETRY": "0", "PYTHONPATH": places, "SEEN": str(seen)}

    def run(*words):
        done = subprocess.run(
            [sys.executable, *words, write_example(tmp_path)],
            env=os.environ | variables, cwd=tmp_path, capture_output=True, text=True, timeout=120,
        )  # fmt: skip
        return done, set(seen.read_text().split())

    return run


@pytest.mark.parametrize(
    "words",
    [
        ["-m", "musician_studio", "detect"],
        ["-m", "musician_studio", "tab"],
        ["-c", THROUGH_THE_FUNCTION],
    ],
    ids=["detect", "tab", "function"],
)
def test_telemetry_is_off_before_the_runtime_loads_and_a_failure_names_its_cause(
    words, run_without_runtime
):
    done, seen = run_without_runtime(*words)
    assert seen == {"1"}
    assert done.returncode == 1
    assert "ONNX Runtime" in done.stderr and "a library is missing" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_damaged_or_missing_model_is_named(tmp_path):
    (tmp_path / "listener_pitch.onnx").write_bytes(b"not a network")
    with models.taken_from(tmp_path), pytest.raises(StudioError, match=r"listener_pitch.*damaged"):
        models.run("listener_pitch", bands=np.zeros((1, 4, 4)))
    with pytest.raises(StudioError, match=r"absent\.onnx.*missing"):
        models.run("absent")


def test_a_model_on_trial_stands_in_only_for_a_while(tmp_path):
    shipped = models.fingerprint("listener_timbre")
    (tmp_path / "listener_timbre.onnx").write_bytes(b"refitted")
    with models.taken_from(tmp_path):
        assert models.fingerprint("listener_timbre") != shipped
    assert models.fingerprint("listener_timbre") == shipped
