"""The window as a process of its own."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux may have no display")
COMMAND = (sys.executable, "-m", "musician_studio")


def without_display(**extra):
    names = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM") if sys.platform == "linux" else ()
    return {name: value for name, value in os.environ.items() if name not in names} | extra


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_running(process_id):
    try:
        return Path(f"/proc/{process_id}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


@on_linux
@pytest.mark.parametrize("extra", [{}, {"DISPLAY": "no display"}])
def test_with_no_display_there_is_one_clear_message(extra):
    run = subprocess.run(COMMAND, env=without_display(**extra), capture_output=True, text=True)
    assert run.returncode == 1
    assert run.stderr.startswith("There is no display")
    assert run.stderr.count("\n") == 1


def test_a_missing_qt_library_is_named_with_the_packages_to_install():
    script = (
        "import sys; sys.modules['PySide6.QtWidgets'] = None;"
        "from musician_studio.cli import main; sys.exit(main([]))"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.returncode == 1
    assert ("libxcb-cursor0" if sys.platform == "linux" else "Qt, which draws") in run.stderr
    assert run.stderr.count("\n") == 1


def test_the_command_draws_the_picture_with_no_display(lesson):
    words = ("correct", "take.wav", "--score", "score.mid", "--picture")
    run = subprocess.run([*COMMAND, *words], cwd=lesson, env=without_display(), capture_output=True)
    assert (run.returncode, run.stderr) == (0, b"")
    assert (lesson / "results" / "take.png").read_bytes().startswith(b"\x89PNG")


def test_opening_the_window_imports_nothing_slow():
    script = (
        "import sys; from musician_studio.app.application import qt_application; qt_application();"
        "from musician_studio.app.window import MainWindow; window = MainWindow();"
        "from musician_studio.app.tabs import TOOLS; [window.tab(key) for key in TOOLS];"
        "window.shut_down(); print(*sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    slow = {f"scipy.{name}" for name in ("signal", "stats", "interpolate", "optimize")}
    assert not (slow | {"av", "onnxruntime", "sounddevice"}) & set(run.stdout.split())


@pytest.mark.parametrize("end", ["crash"] if os.name == "nt" else ["crash", "ctrl-c"])
def test_a_crash_or_ctrl_c_keeps_the_edits_and_leaves_no_process(
    studio, practice, own_data_folder, end
):
    studio.key("N", "P")
    studio.wait()
    edited = practice.result
    studio.dispose()
    (first,) = own_data_folder.glob("unsaved/*")
    with subprocess.Popen(COMMAND, stderr=subprocess.PIPE) as window:
        try:
            until(lambda: not first.exists())  # it has taken the work over
            process = f"/proc/{window.pid}/task/{window.pid}/children"
            children = Path(process).read_text().split() if sys.platform == "linux" else None
        finally:
            window.kill() if end == "crash" else window.send_signal(signal.SIGINT)
        said = window.communicate()[1]
    # On Windows, Python itself complains in a worker that is still starting, and ends it.
    assert b"Traceback" not in said or b"DuplicateHandle" in said
    if children is not None:  # other systems have no /proc to list them
        assert children
        until(lambda: not any(map(is_running, children)))
    assert studio.tab.result == edited
