"""The notes of a clip, found as they are in use, faults and all, and measured."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from musician_studio.engine import models
from musician_studio.engine.errors import StudioError
from musician_studio.engine.listener import FAMILIES, KEYED, harmonics
from musician_studio.engine.listener.decoding import find_spans
from musician_studio.engine.listener.networks import pitch_maps
from musician_studio.engine.listener.spectra import FRAME_S, LOWEST_MIDI, RATE, Spectra
from training.maker import Take, ensemble, solo
from training.maker.scenes import held_chord, scene
from training.networks.timbre import CLASSES, GHOST
from training.recipes.listener_pitch import CLIP_S, TEST_LIBRARY
from training.run import Example, Source
from training.signals import one_of
from training.sounds import OTHER, Bank

STEPS_PER_UNIT = 48  # features are kept as bytes
# Lines seldom reach the ends of a range, and in most scenes the notes are the accompanists'.
SHARES = {"chord": 22, "long note": 5, "lines": 25, "accompanied": 13, "scene": 18, "no music": 17}
CHORD_S = 1.4
MELODIC = [name for name in KEYED if name not in FAMILIES["plucked or struck strings"]]
NOTE = np.dtype(
    [("clip", "i4"), ("voice", "i2"), ("label", "i2"), ("rows", "i2"), ("library", "S12")]
)


def clips_of(source: Source, count: int) -> list[Example]:
    name = f"notes-{models.fingerprint('listener_pitch')}"
    made = source.without(TEST_LIBRARY).examples(name, example, count)
    clips = [each for each in made if len(each["notes"])]
    if not clips:
        raise StudioError("The pitch network finds no notes. Fit listener_pitch for longer.")
    return clips


def _take(bank: Bank, random: Generator) -> Take:
    melodic = [name for name in bank.instruments if name in MELODIC] or bank.instruments
    names = [one_of(random, melodic) for _ in range(one_of(random, (1, 1, 1, 2, 2, 3, 4)))]
    match one_of(random, list(SHARES), list(SHARES.values())):
        case "chord":
            return held_chord(bank, CHORD_S, random)
        case "long note":
            return held_chord(bank, CLIP_S, random, most=1)
        case "lines":
            return ensemble(bank, names, CLIP_S, random)
        case "accompanied":
            company = one_of(random, ("backing", "backing", "band"))
            return solo(bank, names[0], CLIP_S, random, chances={company: 1})
        case "no music":
            return scene(bank, CLIP_S, random, kind="no music")
    return scene(bank, CLIP_S, random)


def example(bank: Bank, random: Generator) -> Example:
    take = _take(bank, random)
    spectra = Spectra.of(take.mono(RATE))
    maps = pitch_maps(spectra.bands())
    spans, keys = find_spans(maps[..., 0], maps[..., 1])
    if not len(keys):
        return {"notes": np.zeros(0, NOTE)}
    keys = keys + LOWEST_MIDI
    measured = harmonics.measure(spectra, spans, (keys + take.piece.tuning).astype(np.float32))
    notes = []
    for span, key, rows in zip(spans, keys, np.bincount(measured.rows.note), strict=True):
        voice = player_of(take, span[0] * FRAME_S, span[1] * FRAME_S, key)
        name, library = GHOST, ""
        if voice >= 0:
            name, library = take.stems[voice].instrument, take.stems[voice].library
        label = CLASSES.index(name if name in CLASSES else OTHER)
        notes.append((0, voice, label, rows, library.partition("/")[0]))
    features = np.clip(np.round(measured.features * STEPS_PER_UNIT), -127, 127).astype(np.int8)
    return {"notes": np.array(notes, NOTE), "features": features}


def player_of(take: Take, onset: float, end: float, key: float) -> int:
    """The stem whose note overlaps this one most, and by at least half; else -1.

    A scene without labels has one stem, and every note is that one's.
    """
    if not take.pitched():
        return 0
    overlaps = [
        (min(end, note.end + 0.05) - max(onset, note.onset), voice)
        for voice, note in take.pitched()
        if abs(note.midi - key) < 0.7
    ]
    shared, voice = max(overlaps, default=(0, -1))
    return voice if shared > (end - onset) / 2 else -1
