"""A program written against a release keeps working."""

import inspect
import subprocess
import sys

import pytest

import musician_studio

RELEASED_OPTIONS = {
    "correct": "take score part reference towards strength smoothness method progress",
    "play_violin": "source mark tempo part transpose method seed bite bow_noise brightness "
    "vibrato_depth vibrato_speed room expression attack slip_noise progress",
    "transcribe_bass": "recording tuning frets reference_hz style tempo metre downbeat method "
    "threshold_db progress",
    "separate": "recording parts score method progress",
    "detect": "recording among start end method progress",
}


@pytest.mark.parametrize("name", RELEASED_OPTIONS)
def test_each_function_still_takes_its_released_options(name):
    options = inspect.signature(getattr(musician_studio, name)).parameters
    assert set(RELEASED_OPTIONS[name].split()) <= set(options)


@pytest.mark.parametrize(
    "name", ["Correction", "ViolinPerformance", "Tablature", "Separation", "Detection"]
)
def test_each_result_refuses_a_missing_file_with_the_public_error(name, tmp_path):
    with pytest.raises(musician_studio.StudioError, match=r"gone\.json"):
        getattr(musician_studio, name).load(str(tmp_path / "gone.json"))


def test_importing_the_package_loads_no_tool():
    check = "import sys, musician_studio; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check], check=False).returncode == 0
