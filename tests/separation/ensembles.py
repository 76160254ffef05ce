"""Small synthesized ensembles, whose parts are known."""

from functools import cache

import mido
import numpy as np

from musician_studio.engine.audio import Audio, resample, write_audio
from musician_studio.engine.listener import trio
from musician_studio.engine.separation.assigning.parts import PartNote, SeparatedPart
from musician_studio.engine.separation.result import Separation

RATE = 16_000
UPPER = ((76, 1), (77, 1), (79, 1), (84, 1), (81, 1), (77, 1), (74, 1), (79, 1), (76, 1), (72, 1))
MIDDLE = ((67, 1), (69, 1), (64, 1), (67, 1), (65, 1), (62, 1), (65, 1), (62, 1), (67, 1), (64, 1))
LOWER = ((48, 1), (50, 1), (52, 1), (48, 1), (53, 1), (50, 1), (47, 1), (43, 1), (45, 1), (48, 1))
TUNES = {"flute": UPPER, "clarinet": MIDDLE, "cello": LOWER}


@cache
def played(instrument, tune=None, tuning=0.0):
    sound = trio.play(instrument, tune or TUNES[instrument], tuning)
    return resample(sound, trio.RATE, RATE)


def write_mix(path, sounds, rate=RATE):
    mix = np.sum(sounds, axis=0).reshape(len(sounds[0]), -1)
    write_audio(path, Audio(resample(mix, RATE, rate), rate))
    return path


def write_score(path, tunes):
    song = mido.MidiFile(ticks_per_beat=480)
    for channel, (name, tune) in enumerate(tunes.items()):
        track = song.add_track(name)
        for midi, beats in tune:
            track.append(mido.Message("note_on", channel=channel, note=midi))
            track.append(mido.Message("note_off", channel=channel, note=midi, time=480 * beats))
    song.save(path)
    return path


def known(path, tunes, duration):
    """A result with the true notes, for tests of what follows from them."""
    notes = []
    for part, tune in enumerate(tunes.values()):
        times = 0.3 + trio.BEAT_S * np.cumsum([0, *(beats for _, beats in tune)])
        notes += [PartNote.at(a, b, m, part) for a, b, (m, _) in zip(times, times[1:], tune)]
    parts = tuple(SeparatedPart(name.capitalize(), name) for name in tunes)
    return Separation(str(path), "default", duration, parts, tuple(notes))


def decibels(sound, reference):
    return 10 * np.log10((np.sum(np.square(sound)) + 1e-20) / np.sum(np.square(reference)))


def clarity_db(true, found):
    """The part over what is wrong with its estimate."""
    found = getattr(found, "samples", found)
    return decibels(true, found.reshape(true.shape) - true)
