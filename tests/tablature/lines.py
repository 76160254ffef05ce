"""Lines for the tests to hear, and random tabs for them to write out."""

from dataclasses import replace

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
BENDS = [{}, {}, {}, {"bend": 1}, {"bend": 2, "bend_released": True}, {"vibrato": True}]


def write(path, samples):
    write_audio(path, Audio(np.asarray(samples, np.float32).reshape(len(samples), -1), RATE))
    return path


def sound_of(tab):
    return play(tab, rate=RATE).samples[:, 0]


def heard(tab, folder, **options):
    return transcribe_bass(write(folder / "line.wav", sound_of(tab)), **options)


def band(tab):
    """The tab's sound, and held chords and drums to go with it, at 100 bpm."""
    bass = sound_of(tab)
    time, random = np.arange(len(bass)) / RATE - 0.4, np.random.default_rng(0)
    chords = sum((time * hz) % 1 - 0.5 for hz in (220.7, 262.3, 329.1, 392.9))
    hiss, since_kick = random.normal(0, 1, len(time)), time % 1.2
    hats = np.diff(hiss, prepend=0) * np.exp(-(time % 0.3) / 0.03)
    snare = hiss * np.exp(-((time - 0.6) % 1.2) / 0.06)
    kick = np.sin(2 * np.pi * (55 * since_kick - np.exp(-since_kick / 0.02))) * np.exp(
        -since_kick / 0.05
    )
    return bass / 3, (0.2 * chords + 0.1 * hats + 0.4 * snare + 0.6 * kick) * (time > 0) / 3


def field(tab, name):
    return [getattr(note, name) for note in tab.notes]


def assert_playable(tab):
    last = None
    for note in tab.notes:
        assert note.fret or not (note.bend or note.vibrato)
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
        if note.with_previous:
            assert (note.onset, note.beat, note.beats) == (last.onset, last.beat, last.beats)
            assert note.string != last.string
        else:
            assert last is None or last.beat + last.beats <= note.beat + 1e-9
            last = note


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
        end, bend = onset + draw(st.sampled_from([0.1, 0.7, 3])), draw(st.sampled_from(BENDS))
        notes.append(TabNote(onset, end, midi, technique, beat=tick / 24, **bend))
        if midi and (interval := draw(st.sampled_from([0, 0, 0, 1, 7, 16]))):
            second = replace(notes[-1], midi=midi + interval, technique="plain", with_previous=True)
            notes.append(replace(second, vibrato=draw(st.booleans())))
    duration = max(places, default=0) / 48 + 3.0
    beat_times = tuple(np.arange(0, duration + 2, 0.5).tolist())
    tab = Tablature(
        None, "Riff", float(duration), (), tuning, frets, 440.0, 120.0, metre, beat_times
    )
    return written_at(tab, finger(notes, tuning, frets), [note.beat for note in notes])
