"""Lines for the tests to hear, and random tabs for them to write out."""

import numpy as np
from hypothesis import strategies as st

from musician_studio.engine.audio import Audio, write_audio
from musician_studio.engine.tablature import Tablature, transcribe_bass
from musician_studio.engine.tablature.line.notes import TabNote
from musician_studio.engine.tablature.line.tunings import TUNINGS
from musician_studio.engine.tablature.placing.fingering import finger
from musician_studio.engine.tablature.placing.rhythm import written_at
from musician_studio.engine.tablature.rendering import play

RATE = 22050
SLAP = "T28 - P40 x T28 . x P40 T31 T33 x T33 P45 . T31 P43 " * 2
FINGERED = "F33 - F33 F36 F38 - F40 . F43 F40 F38 - F36 - F31 F32 " * 2


def write(path, samples):
    write_audio(path, Audio(np.asarray(samples, np.float32).reshape(len(samples), -1), RATE))
    return path


def sound_of(tab):
    return play(tab, rate=RATE).samples[:, 0]


def heard(tab, folder, **options):
    return transcribe_bass(write(folder / "line.wav", sound_of(tab)), **options)


def field(tab, name):
    return [getattr(note, name) for note in tab.notes]


def assert_playable(tab):
    for last, note in zip((None, *tab.notes), tab.notes):
        assert 1 <= note.string <= len(tab.tuning)
        if note.midi is None:
            assert (note.fret, note.technique) == (None, "ghost")
        else:
            assert 0 <= note.fret <= tab.frets
            assert tab.tuning[-note.string] + note.fret == note.midi
        if note.technique in ("hammer_on", "pull_off", "slide"):
            assert last.string == note.string
            assert last.fret != note.fret
            assert note.technique != ("hammer_on" if note.fret < last.fret else "pull_off")
        assert note.beats > 0
        assert last is None or last.beat + last.beats <= note.beat + 1e-9


@st.composite
def tabs(draw):
    """Any pitches and techniques, at any places, on any bass and in any metre."""
    tuning, frets = draw(st.sampled_from(list(TUNINGS.values()))), draw(st.integers(12, 24))
    metre = draw(st.sampled_from([(4, 4), (3, 4), (5, 4), (2, 2), (6, 8), (7, 8), (12, 8)]))
    places = np.cumsum(draw(st.lists(st.sampled_from([3, 4, 6, 8, 12, 18, 30, 200]), max_size=14)))
    techniques = st.sampled_from(["thumb", "pull", "plain", "ghost", "hammer_on", "slide"])
    notes = []
    for tick in places.tolist():
        technique, onset = draw(techniques), tick / 48
        midi = None if technique == "ghost" else draw(st.integers(21, 50) | st.integers(21, 70))
        notes.append(TabNote(onset, onset + draw(st.sampled_from([0.1, 0.7, 3])), midi, technique))
    duration = max(places, default=0) / 48 + 3.0
    beat_times = tuple(np.arange(0, duration + 2, 0.5).tolist())
    tab = Tablature(
        None, "Riff", float(duration), (), tuning, frets, 440.0, 120.0, metre, beat_times
    )
    return written_at(tab, finger(notes, tuning, frets), places / 24)
