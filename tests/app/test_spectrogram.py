import numpy as np
import pytest

from musician_studio.engine.audio import Audio
from musician_studio.engine.dsp.spectrogram import LOWEST_MIDI, ROWS_PER_SEMITONE, spectrogram
from musician_studio.engine.pitches import hertz

RATE = 16000


def beep(midi, at, seconds):
    samples = np.zeros(seconds * RATE, np.float32)
    tone = np.hanning(RATE // 2) * np.sin(2 * np.pi * hertz(midi) * np.arange(RATE // 2) / RATE)
    samples[round((at - 0.25) * RATE) :][: len(tone)] = tone
    return Audio(samples[:, None], RATE)


def loudest(picture, start, end, columns):
    cells, left, right = picture.excerpt(start, end, columns)
    frames, rows = np.nonzero(cells >= cells.max() - 1)
    time = left + (frames.mean() + 0.5) * (right - left) / len(cells)
    return time, LOWEST_MIDI + rows.mean() / ROWS_PER_SEMITONE


@pytest.mark.parametrize("midi", [28, 45, 60, 81, 100])
def test_a_note_is_drawn_at_its_time_and_pitch(midi):
    time, pitch = loudest(spectrogram(beep(midi, 1, 2)), 0, 2, 1000)
    assert time == pytest.approx(1, abs=0.01)
    assert pitch == pytest.approx(midi, abs=0.35)


def test_every_zoom_needs_about_a_screen_of_frames_and_shows_the_note():
    picture = spectrogram(beep(69, 70, 100))
    for start, end in ((0, 100), (40, 90), (69, 72)):
        assert len(picture.excerpt(start, end, 1000)[0]) <= 2005
        assert loudest(picture, start, end, 1000)[0] == pytest.approx(70, abs=0.08)


@pytest.mark.parametrize("frames", [1, RATE])
def test_silence_is_drawn_as_nothing(frames):
    assert not spectrogram(Audio(np.zeros((frames, 2), np.float32), RATE)).levels[0].any()
