import importlib
import runpy
import sys
import tomllib
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
NO_WHEEL = "ERROR: No matching distribution found for onnxruntime>=1.20"
OFFLINE = f"WARNING: Retrying after connection broken by 'NewConnectionError'\n{NO_WHEEL}"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "packaging")
    return importlib.import_module


@pytest.mark.parametrize(
    ("system", "python", "said", "cause"),
    [
        (("win32", "x86-64"), (3, 15), NO_WHEEL, "Install Python 3.14"),
        (("win32", "arm64"), (3, 12), NO_WHEEL, "Windows installer (64-bit)"),
        (("darwin", "x86-64", (15, 1)), (3, 14), NO_WHEEL, "Install Python 3.13"),
        (("darwin", "arm64", (13, 6)), (3, 14), NO_WHEEL, "Install Python 3.13"),
        (("darwin", "arm64", (12, 7)), (3, 12), NO_WHEEL, "macOS 13"),
        (("linux", "x86-64", (0, 0)), (3, 12), NO_WHEEL, "glibc 2.28"),
        (("darwin", "arm64", (14, 0)), (3, 14), NO_WHEEL, "onnxruntime has no build"),
        (("win32", "x86-64"), (3, 12), OFFLINE, "Check the connection"),
        (("win32", "x86-64"), (3, 12), "OSError: [Errno 28] No space left", "disk is full"),
    ],
)
def test_a_failed_install_names_its_real_cause(script, system, python, said, cause):
    start = script("start")
    reason = start.why_pip_failed(said, start.System(*system), python)
    assert cause in reason
    assert ("connection" in reason) == (said == OFFLINE)


def test_a_computer_that_runs_the_tests_is_known_to_be_supported(script):
    start = script("start")
    assert not start.unsupported(start.this_system(), start.OLDEST_PYTHON)


def test_the_declared_licence_covers_the_models_and_the_font():
    credits = "".join(path.read_text("utf-8") for path in ROOT.glob("resources/*.credits.md"))
    assert ("CC BY-SA 3.0" in credits) == ("CC-BY-SA-3.0" in PROJECT["license"])
    assert all(list(ROOT.glob(pattern)) for pattern in PROJECT["license-files"])


@pytest.fixture
def spec(script, monkeypatch, tmp_path):
    """Runs the recipe as if on another system, with stand-ins for PyInstaller's steps."""
    licences = script("gather_licences")
    found = licences.libraries(PROJECT["dependencies"])

    def run(system):
        steps = {name: Mock() for name in ("Analysis", "PYZ", "EXE", "COLLECT", "BUNDLE")}
        steps["Analysis"].return_value.binaries = []
        places = {"SPECPATH": ROOT / "packaging", "DISTPATH": tmp_path, "workpath": tmp_path / "w"}
        with monkeypatch.context() as patch:
            hooks = SimpleNamespace(collect_data_files=lambda package: [])
            patch.setitem(sys.modules, "PyInstaller.utils.hooks", hooks)
            patch.setattr(licences, "libraries", lambda requirements: found)
            patch.setattr(sys, "platform", system)
            runpy.run_path(
                str(ROOT / "packaging" / "musician-studio.spec"),
                steps | {name: str(path) for name, path in places.items()},
            )
        return SimpleNamespace(**steps)

    return run


def test_the_mac_app_says_why_it_listens_and_holds_the_licences(spec):
    steps = spec("darwin")
    bundle = steps.BUNDLE.call_args.kwargs
    assert bundle["name"] == "Musician Studio.app"
    assert "records" in bundle["info_plist"]["NSMicrophoneUsageDescription"]
    assert "CREDITS.md" in [name for name, _, _ in steps.COLLECT.call_args.args[-1]]


def test_windows_has_a_program_with_no_console_and_every_library_its_licence(spec, tmp_path):
    programs = [call.kwargs for call in spec("win32").EXE.call_args_list]
    consoles = {program["name"]: program["console"] for program in programs}
    assert consoles == {"Musician Studio": False, "musician-studio": True}
    folder = tmp_path / "musician-studio" / "licences"
    for text in ("pyside6*/LGPL-3.txt", "av-*/GPL-3.txt", "onnxruntime*/Third*", "python/LICENSE*"):
        assert list(folder.glob(text)), text
