"""Playing and recording through a real sound server, and without any."""

import sys

import numpy as np
import pytest

from musician_studio.app.playback import Version
from musician_studio.engine.audio import Audio, read_audio, write_audio
from tests.app.conftest import TUNE


def tone(hertz, seconds, rate):
    samples = 0.4 * np.sin(2 * np.pi * hertz * np.arange(seconds * rate) / rate)
    return Audio(samples.astype(np.float32)[:, None], rate)


def pitches(samples, rate):
    """The strongest frequency of each tenth of a second that is not silent."""
    frames = samples[: len(samples) // (rate // 10) * (rate // 10), 0].reshape(-1, rate // 10)
    return (10 * np.abs(np.fft.rfft(frames[frames.std(axis=1) > 0.2])).argmax(axis=1)).tolist()


def test_space_plays_the_take_itself(sound_server, studio, practice, lesson):
    with sound_server.capture() as heard:
        studio.key("Space")
        studio.until(lambda: practice.timeline.playhead > 2.5)
        studio.key("Space")
        captured = heard()[:, 0]
    take = read_audio(lesson / "take.wav").mono(sound_server.rate)
    size = 1 << len(captured).bit_length()

    def error(piece):
        likeness = np.fft.irfft(np.fft.rfft(captured, size) * np.fft.rfft(piece, size).conj())
        return np.abs(captured[likeness.argmax() :][: len(piece)] - piece).max()

    # The median, because a starved test machine may drop a block.
    assert np.median([error(piece) for piece in take[24000:96000].reshape(5, -1)]) < 0.01
    assert not practice.player.playing
    assert not studio.message


def test_one_key_flips_what_is_heard_and_a_note_sounds_by_itself(sound_server, studio):
    tab = studio.show("practice")
    tab.timeline.set_duration(60)
    tab.frame.show_views(True)
    tab.player.set_versions([Version("a", tone(300, 60, 44100)), Version("b", tone(500, 60, 8000))])
    with sound_server.capture() as heard:

        def hear(hertz):
            studio.until(lambda: pitches(heard(), sound_server.rate).count(hertz) > 3)

        studio.key("Space")
        hear(300)
        studio.key("F")
        hear(500)
        assert tab.timeline.playhead > 0.4  # it went on, and did not start again
        studio.key("Space")
        tab.player.play_note(tone(700, 2, 22050))
        hear(700)
        order = [p for p in pitches(heard(), sound_server.rate) if p in (300, 500, 700)]
    assert order == sorted(order)


def test_a_take_is_recorded_from_the_microphone_and_analysed(sound_server, studio, lesson):
    tab = studio.show("practice")
    studio.drop(lesson / "score.mid")
    studio.key("R", "R")
    studio.until(lambda: tab.sound.record_bar.recorder.recorded_s)
    assert tab.sound.record_bar.device.count() > 1
    with sound_server.sound(lesson / "take.wav") as player:
        studio.until(lambda: tab.sound.record_bar.meter.decibels > -20)
        studio.until(lambda: player.poll() is not None)
    studio.key("R")
    studio.wait()
    assert [note.status for note in tab.result.notes] == ["played"] * len(TUNE)
    recorded, played = read_audio(tab.result.source), read_audio(lesson / "take.wav")
    assert recorded.samples.max() == pytest.approx(played.samples.max(), rel=0.05)


def test_live_listening_hears_the_input_and_a_take_outlives_the_window(
    sound_server, studio, lesson
):
    tab, heard = studio.show("practice"), []
    write_audio(lesson / "tone.wav", tone(440, 100, 8000))
    with sound_server.sound(lesson / "tone.wav") as player:
        try:
            tab.sound.listen(heard.append, 1)
            studio.until(
                lambda: heard and pitches(heard[-1].samples, heard[-1].rate)[-3:] == [440] * 3
            )
            assert heard[-1].duration < 1.2
            studio.key("R", "R")
            studio.until(lambda: tab.sound.record_bar.recorder.recorded_s > 0.5)
            take = tab.sound.record_bar.take
            assert read_audio(take).duration > 0.4  # whole on disk while it is still being written
        finally:
            player.terminate()
    studio.dispose()
    assert f'"{take.name}" was not saved last time' in studio.message
    assert studio.window.settings.stored.recent[0][1] == str(take)


def test_a_device_that_is_pulled_out_gives_a_message(sound_server, studio, practice):
    studio.key("L", "Space")
    studio.until(lambda: practice.timeline.playhead > 0.1)
    sound_server.stop()
    studio.until(lambda: studio.message)
    assert "sound output stopped working" in studio.message
    assert not practice.player.playing


def test_a_device_that_refuses_a_rate_gets_another_or_a_message(sound_server, studio, monkeypatch):
    import sounddevice

    real, accepted = sounddevice.OutputStream, [48000]

    def fussy(rate, **options):
        if rate not in accepted:
            raise sounddevice.PortAudioError("Invalid sample rate")
        return real(rate, **options)

    monkeypatch.setattr(sounddevice, "OutputStream", fussy)
    player = studio.show("practice").player
    with sound_server.capture() as heard:
        player.set_versions([Version("a", tone(300, 60, 11025))])
        player.play()
        studio.until(lambda: 300 in pitches(heard(), sound_server.rate))
    player.close()
    accepted.clear()
    player.play()
    studio.until(lambda: "cannot be opened" in studio.message)


def test_with_no_device_or_no_portaudio_all_else_works(studio, practice, monkeypatch):
    for key, expected in (("Space", "No sound output was found"), ("R", "No microphone was found")):
        studio.key("Esc", key)
        studio.until(lambda: studio.message)
        assert expected in studio.message
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    for key in ("Space", "R"):
        studio.key("Esc", key)
        studio.until(lambda: studio.message)
        assert ("libportaudio2" if sys.platform == "linux" else "again") in studio.message
    studio.key("N", "P")
    studio.wait()
    assert any(note.pinned for note in practice.result.notes)
