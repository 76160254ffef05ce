"""What all tests share: a data folder of their own, the real window, and a real sound server."""

import multiprocessing
import os
import sys
import threading

import pytest

# Set TEST_QT_PLATFORM=xcb to watch the window tests on a screen.
os.environ["QT_QPA_PLATFORM"] = os.environ.get("TEST_QT_PLATFORM", "offscreen")
if os.name == "nt":  # offscreen, Qt finds no fonts there by itself
    os.environ.setdefault("QT_QPA_FONTDIR", os.environ["SYSTEMROOT"] + "/Fonts")
pytest.register_assert_rewrite("tests.driver", "tests.sound_server")


@pytest.fixture(autouse=True)
def own_data_folder(tmp_path_factory, monkeypatch):
    """No test reads or writes the user's settings, takes or taught sounds."""
    folder = tmp_path_factory.mktemp("data")
    monkeypatch.setenv("MUSICIAN_STUDIO_DATA", str(folder))
    return folder


@pytest.fixture(scope="session")
def own_sound_folder(tmp_path_factory):
    """ALSA's only device is a PulseAudio socket in here, so no test reaches real speakers.

    Other systems are given a PortAudio that has no devices.
    """
    from tests.app.stand_in_devices import SoundDevice

    folder = tmp_path_factory.mktemp("pa")
    (folder / "alsa.conf").write_text("pcm.default { type pulse }\nctl.default { type pulse }\n")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ALSA_CONFIG_PATH", str(folder / "alsa.conf"))
        patch.setenv("PULSE_SERVER", f"unix:{folder / 'socket'}")
        if sys.platform != "linux":
            patch.setitem(sys.modules, "sounddevice", SoundDevice([]))
        yield folder


@pytest.fixture
def sound_server(own_sound_folder):
    """A PulseAudio null sink as the speakers, and its monitor as the microphone."""
    from tests.sound_server import SoundServer

    if sys.platform != "linux":
        pytest.skip("the null sink is PulseAudio's")
    server = SoundServer(own_sound_folder)
    yield server
    server.stop()


@pytest.fixture
def studio(qtbot, monkeypatch, tmp_path, own_data_folder, own_sound_folder):
    """The real window at 1366 x 768, with no sound device unless `sound_server` is used too.

    The test fails if it leaves a process, a thread, a window or a scratch file behind.
    """
    from PySide6.QtWidgets import QApplication

    from tests.driver import Driver

    threads, children = set(threading.enumerate()), set(multiprocessing.active_children())
    driver = Driver(qtbot, monkeypatch)
    yield driver
    driver.dispose()
    assert set(multiprocessing.active_children()) <= children
    assert set(threading.enumerate()) <= threads
    assert not [widget for widget in QApplication.topLevelWidgets() if widget.isVisible()]
    assert not [*tmp_path.rglob(".part-*"), *own_data_folder.rglob(".part-*")]
