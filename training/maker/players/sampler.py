"""Single notes strung into a performance: slurs, slides, tonguing, vibrato and swells."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from musician_studio.engine.audio import Samples
from training.maker.labels import Note, Stem
from training.maker.piece import LAST_ONSET_S, Piece
from training.maker.players.sustain import brightened, lengthened
from training.signals import (
    RATE,
    STEP,
    add,
    between,
    control_times,
    each_sample,
    gain,
    one_of,
    powers,
    read_at,
    silence,
    wander,
)
from training.sounds import BANK_RATE, LEAD_S, OTHER, Library

BOWED = ("violin", "viola", "cello", "contrabass")
# How often a player adds vibrato to what the recorded note has, and how deep at most, in semitones.
VIBRATO = {
    "violin": (0.6, 0.3), "viola": (0.6, 0.3), "cello": (0.6, 0.28), "contrabass": (0.4, 0.2),
    "flute": (0.4, 0.1), "oboe": (0.4, 0.12), "bassoon": (0.35, 0.1), "saxophone": (0.5, 0.3),
    "trumpet": (0.3, 0.16), "trombone": (0.1, 0.1), "tuba": (0.1, 0.08), "horn": (0.05, 0.06),
    "clarinet": (0.12, 0.1), "guitar": (0.2, 0.35), OTHER: (0.4, 0.6),
}  # fmt: skip
VIBRATO_DB_A_SEMITONE = {"flute": 22, "oboe": 12, "bassoon": 12}  # theirs is mostly in the breath
SPEAKING_LEVEL, SPEAKS_WITHIN_S = 0.25, 0.125  # a note is heard to begin 12 dB under its peak
SHORTEST_S = 0.06
LENGTHENED_SHARE = 0.8  # of the notes that are longer than their recording


@dataclass(frozen=True)
class Manner:
    """One player's habits. A share is of the notes."""

    slurred: float = 0.0
    slid: float = 0.0  # of the slurs
    detached: float = 0.0
    scooped: float = 0.0  # as many droop at the end
    scraped: float = 0.0  # with the noise of a bow, tongue or key
    release_s: float = 0.03
    vibrato: float = 0.0  # semitones each way
    vibrato_hz: float = 5.5
    timing_s: float = 0.0
    intonation: float = 0.0  # the spread from note to note, in semitones
    sharpness: float = 0.0
    drift: float = 0.0  # semitones a second
    dynamic: float = 0.5  # from the softest of the recorded notes, 0, to the loudest
    size: float = 0.0  # playing notes recorded higher or lower is like another size of instrument
    swell_db: float = 1.2  # how far the level of a held note wanders
    brightening: float = 0.0  # dB more in the upper harmonics, for each dB of the level

    @classmethod
    def draw(cls, library: Library, random: Generator) -> Manner:
        chance, depth = VIBRATO.get(library.instrument, (0, 0))
        plucked = cls(
            detached=one_of(random, (0, 0, 0.2, 0.8)),
            release_s=between(random, 0.008, 0.2 if library.plucked else 0.07),
            vibrato=depth * random.uniform(0.3, 1) * (random.random() < chance),
            vibrato_hz=random.uniform(4.6, 6.8),
            timing_s=between(random, 0.004, 0.025),
            intonation=0.03,
            sharpness=random.normal(0, 0.04),
            dynamic=random.random(),
            size=random.normal(0, 1),
        )
        if library.plucked:
            return plucked
        return replace(
            plucked,
            slurred=one_of(random, (0, 0.3, 0.6, 0.9)),
            slid=0.35 if library.instrument in (*BOWED, "trombone", OTHER) else 0.1,
            scooped=one_of(random, (0, 0.1, 0.35)),
            scraped=one_of(random, (0, 0.3, 0.7)),
            intonation=between(random, 0.04, 0.13),
            drift=random.normal(0, 0.01),
            size=plucked.size * (1 if library.instrument in BOWED else 1.6),
            swell_db=between(random, 0.6, 2.5),
            brightening=random.uniform(0, 1) * (library.instrument != OTHER),
        )


def perform(
    written: Sequence[Note], library: Library, manner: Manner, piece: Piece, random: Generator
) -> Stem:
    """A note may end early where its recording runs out, and does where its key is struck again."""
    written = playable(written, piece)
    track, played = silence(piece.seconds), []
    for slur in _slurs(written, manner, random):
        fades = [between(random, 0.012, 0.07) for _ in range(len(slur) + 1)]
        slides = [0.0] * len(fades)
        for index in range(1, len(slur)):
            if random.random() < manner.slid:
                slides[index] = slur[index].midi - slur[index - 1].midi
        loud_db, sounded_until = random.normal(0, 2.5), -np.inf
        for index, note in enumerate(slur):
            off = manner.sharpness + manner.drift * (note.onset - piece.seconds / 2)
            off = piece.tuning + off + random.normal(0, manner.intonation)
            joined = sounded_until > note.onset - 0.06
            note = replace(
                note,
                midi=note.midi + float(np.clip(off, -0.45, 0.45)),
                stroke=("slide" if slides[index] else "slur") if joined else "plain",
                level_db=note.level_db + loud_db + random.normal(0, 2),
            )
            into = _Join(fades[index], slides[index]) if joined else None
            out_of = _Join(fades[index + 1], slides[index + 1]) if index + 1 < len(slur) else None
            note = _sound(track, note, into, out_of, library, manner, random)
            sounded_until = note.end
            played.append(replace(note, end=min(note.end, piece.seconds)))
    played = sorted((note for note in played if note.end > note.onset), key=lambda note: note.onset)
    return Stem(library.instrument, library.name, track, tuple(played), tuple(written))


def playable(notes: Sequence[Note], piece: Piece) -> list[Note]:
    """In order, inside the piece, and with no key sounding twice at once."""
    kept: list[Note] = []
    next_on_key: dict[float, float] = {}
    for note in sorted(notes, key=lambda note: -note.onset):
        limit = next_on_key.get(note.midi, piece.seconds)
        if note.onset < min(limit - SHORTEST_S, piece.seconds - LAST_ONSET_S):
            kept.append(replace(note, end=min(note.end, limit)))
            next_on_key[note.midi] = note.onset
    return kept[::-1]


@dataclass(frozen=True)
class _Join:
    fade_s: float
    slide: float  # semitones; 0 if the notes only fade into each other


def _slurs(written: list[Note], manner: Manner, random: Generator) -> list[list[Note]]:
    """The notes as this player times them, grouped by bow or breath."""
    slurs: list[list[Note]] = []
    late = 0.0
    for before, note in zip([None, *written], written):
        if before is None or note.onset > before.onset + 0.03:
            late = float(np.clip(random.normal(0, 1), -2, 2)) * manner.timing_s
            late *= min((note.end - note.onset) / 0.25, 1)
        onset = max(note.onset + late + random.normal(0, manner.timing_s / 5), 0.005)
        touches = before and abs(before.end - note.onset) < 0.01 and before.midi != note.midi
        if touches and random.random() < manner.slurred:
            slurs[-1][-1] = replace(slurs[-1][-1], end=onset)
        else:
            slurs.append([])
        slurs[-1].append(replace(note, onset=onset))
    for slur in slurs:
        held = slur[-1].end - slur[-1].onset
        detached = random.random() < manner.detached
        held -= (
            held * random.uniform(0.1, 0.6) if detached else random.random() * min(0.06, held / 3)
        )
        slur[-1] = replace(slur[-1], end=slur[-1].onset + max(held, SHORTEST_S))
    return slurs


def _sound(
    track: Samples,
    note: Note,
    into: _Join | None,
    out_of: _Join | None,
    library: Library,
    manner: Manner,
    random: Generator,
) -> Note:
    """Add one note, and return it with the times at which it spoke and stopped."""
    held = note.end - note.onset
    source = library.nearest(
        note.midi + manner.size, 0 if library.plucked else held, random, manner.dynamic
    )
    speed = 2 ** ((note.midi - source.midi) / 12)
    samples = source.samples
    if not library.plucked and random.random() < LENGTHENED_SHARE:
        samples = lengthened(source, 1.05 * (held + 0.1) * speed, random)
    available = 0.97 * (len(samples) / BANK_RATE - LEAD_S) / speed
    own_attack = into is None and (library.plucked or random.random() < 0.65)
    skip = 0 if own_attack else min(random.uniform(0.06, 0.3), available / 3)
    if out_of and not out_of.slide and random.random() < 0.5:  # a dip between slurred notes
        held -= random.uniform(0, min(0.05, held / 3))
    held = min(held, available - skip)
    tail = 0.06 if out_of else 5 * manner.release_s
    times = control_times(LEAD_S + min(held + tail, available - skip + 0.05)) - LEAD_S

    bend, level_db = _expression(times, held, library, manner, random)
    level = 10 ** ((note.level_db + level_db) / 20)
    if into:
        rise = np.clip(times / into.fade_s + 0.35, 0, 1)
        bend -= (1 - rise) * into.slide
        level *= rise ** random.uniform(0.6, 1.6)
    elif not own_attack:
        swell = np.clip(times / between(random, 0.01, 0.15) + 0.05, 0, 1)
        level *= swell ** random.uniform(0.7, 2.5)
    if out_of:
        fall = np.clip((times - held) / out_of.fade_s + 0.35, 0, 1)
        bend += fall * out_of.slide
        level *= 1 - fall
    else:
        level *= np.exp(-np.maximum(times - held, 0) / manner.release_s)
    level[[0, -1]] = 0

    places = np.cumsum(2 ** (bend / 12)) * (speed * STEP * BANK_RATE / RATE)
    places += (LEAD_S + skip * speed) * BANK_RATE - np.interp(0, times, places)
    sound = read_at(samples, each_sample(np.maximum(places, 0)))
    if manner.brightening:
        swell_db = 20 * np.log10(level + 1e-9) - note.level_db
        sound = brightened(sound, note.midi, manner.brightening * np.clip(swell_db, -12, 6))
    sound *= each_sample(level.astype(np.float32))
    add(track, sound, note.onset - LEAD_S)

    early = powers(sound[: int((LEAD_S + SPEAKS_WITHIN_S) * RATE)])
    speaks = float(times[np.argmax(early >= SPEAKING_LEVEL**2 * early.max())])
    onset = note.onset if library.plucked or note.stroke == "slide" else note.onset + speaks
    if random.random() < manner.scraped:
        _scrape(track, onset, float(np.sqrt(early.max())), random)
    end = note.onset + held + (0 if out_of else min(manner.release_s, 0.05))
    return replace(note, onset=max(onset, 0), end=max(end, onset + 0.03))


def _expression(
    times: np.ndarray, held: float, library: Library, manner: Manner, random: Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The bend in semitones, and the level in dB."""
    bend = np.zeros(len(times))
    if manner.vibrato:
        phase = 2 * np.pi * manner.vibrato_hz * random.uniform(0.93, 1.07) * times
        bend = np.sin(phase + random.uniform(0, 7) + 0.5 * np.sin(times * random.uniform(2, 7)))
        bend *= manner.vibrato * random.uniform(0.4, 1.2) * np.clip(times / 0.2, 0, 1)
    if library.plucked:
        return bend, np.zeros(len(times))
    level_db = bend * VIBRATO_DB_A_SEMITONE.get(library.instrument, 3)
    level_db += manner.swell_db * wander(times, between(random, 0.2, 0.6), random)
    level_db += random.normal(0, 2) * np.minimum(times, 1.5)
    scoop, droop = random.normal(0, 0.4, 2) * (random.random(2) < manner.scooped)
    bend += 0.025 * wander(times, 0.3, random) + scoop * np.exp(-np.maximum(times, 0) / 0.03)
    return bend + droop * np.exp(np.minimum(times - held, 0) / 0.03), level_db


def _scrape(track: Samples, onset: float, level: float, random: Generator) -> None:
    seconds = random.uniform(0.015, 0.09)
    white = random.standard_normal(int(seconds * RATE))
    noise = np.convolve(white, np.hanning(random.integers(3, 18)), "same")
    level *= gain(random.uniform(-40, -14)) / noise.std()
    add(track, noise * np.hanning(len(noise)), onset - random.uniform(0.3, 1.1) * seconds, level)
