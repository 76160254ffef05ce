"""Devices of Windows and macOS, as PortAudio presents them."""

import sys
import time

import numpy as np
import pytest

from musician_studio.app.playback import Recorder, devices, stream
from musician_studio.app.playback.devices import device_names, open_stream
from musician_studio.app.playback.output import Output
from musician_studio.engine.audio import read_audio
from tests.app.stand_in_devices import LONG_NAME, RATE, WINDOWS, SoundDevice


@pytest.fixture
def plug_in(monkeypatch):
    def plug_in(*plugged):
        library = SoundDevice(plugged)
        monkeypatch.setitem(sys.modules, "sounddevice", library)
        monkeypatch.setattr(stream, "time", library.clock)
        return library

    return plug_in


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


def recording(device, path):
    with devices._lock:  # so that the take starts with the device
        recorder = Recorder(device)
        recorder.record(path)
    return recorder


def test_windows_lists_each_device_once_by_its_whole_name(plug_in):
    plug_in(*WINDOWS)
    assert device_names("input") == [LONG_NAME, "Headset"]


@pytest.mark.parametrize("stored", [LONG_NAME, LONG_NAME[:31]])
def test_a_stored_name_opens_its_device_on_an_api_that_works(plug_in, stored):
    library = plug_in(*WINDOWS)
    with open_stream("input", stored, 0.25):
        assert (library.opened[0].api, library.opened[0].name) == WINDOWS[1]


def test_without_mme_the_default_is_still_one_that_works(plug_in):
    library = plug_in(*WINDOWS[3:])
    with open_stream("input", "", 0.25):
        assert library.opened[0].api == "Windows WASAPI"


def test_two_devices_of_one_make_can_both_be_chosen(plug_in):
    plug_in(("Core Audio", "USB Audio"), ("Core Audio", "USB Audio"))
    assert device_names("output") == ["USB Audio", "USB Audio (2)"]


@pytest.mark.parametrize("api", ["Core Audio", "MME"])
def test_an_unplugged_microphone_is_noticed_and_the_take_is_kept(plug_in, tmp_path, api):
    library = plug_in((api, "USB"), (api, "Built in"))
    library.unplugged_at = 8
    recorder = recording("USB", tmp_path / "take.wav")
    until(lambda: recorder.error)
    assert "was it unplugged?" in recorder.error
    assert library.clock.now == pytest.approx(10, abs=0.1)
    assert read_audio(tmp_path / "take.wav").samples[-1, 0] * 1000 == pytest.approx(8, abs=0.03)
    del library.plugged[0]
    assert device_names("input") == ["Built in"]
    recorder.close()


@pytest.mark.parametrize("api", ["Core Audio", "MME"])
def test_unplugged_speakers_are_noticed_and_let_go(plug_in, api):
    library = plug_in((api, "USB"))
    library.unplugged_at = 4
    output = Output("USB", 0.15)
    until(lambda: output.error)
    output.close()
    assert "sound output stopped working" in output.error
    assert library.clock.now == pytest.approx(6, abs=0.1)
    assert library.opened[0].closed


@pytest.mark.parametrize("api", ["Core Audio", "MME", "ALSA"])
@pytest.mark.parametrize(("away_s", "is_lost"), [(0.15, False), (1.0, True)])
def test_input_that_is_lost_keeps_its_time_and_is_told(plug_in, tmp_path, api, away_s, is_lost):
    library = plug_in((api, "USB"))
    library.clock.naps = {5: away_s, 8: away_s}
    library.unplugged_at = 11
    recorder = recording("", tmp_path / "take.wav")
    until(lambda: recorder.error)
    recorder.close()
    heard_at = read_audio(tmp_path / "take.wav").samples[:, 0] * 1000
    (kept,) = np.nonzero(heard_at)
    assert np.ptp(heard_at[kept] - kept / RATE) < 0.025
    assert ("s of the take is silence" in recorder.loss) == is_lost
    assert heard_at[-1] == pytest.approx(11, abs=0.03)


@pytest.mark.parametrize("is_allowed", [False, True])
def test_a_forbidden_microphone_is_told_within_two_seconds(plug_in, monkeypatch, is_allowed):
    library = plug_in(("Core Audio", "Built in"))
    library.is_allowed, library.unplugged_at = is_allowed, 1.5
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "darwin")
        recorder = Recorder("")
        until(lambda: recorder.error)
        recorder.close()
    assert ("Privacy & Security > Microphone" in recorder.warning) != is_allowed


def test_the_window_tells_of_silence_and_loss_and_opens_what_was_recorded(studio, plug_in):
    library = plug_in(("Core Audio", "USB"))
    library.is_allowed = False
    tab = studio.show("detection")
    studio.key("R", "R")
    studio.until(lambda: "gives only silence" in studio.message)
    library.is_allowed, library.clock.naps = True, {0: 1.0}
    studio.until(lambda: tab.sound.record_bar.recorder.loss)
    library.unplugged_at = library.clock.now
    studio.until(lambda: "unplugged" in studio.message)
    studio.wait()
    assert "of the take is silence" in studio.message
    assert "Take" in tab.result.source
