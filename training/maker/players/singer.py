"""A singer, from a bass to a child: syllables, breaths, scoops, and a key that drifts.

The tone comes from pulses through formants, or from recorded vowels bent towards other vowels.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np
import scipy
from numpy.random import Generator

from musician_studio.engine.audio import Samples
from musician_studio.engine.pitches import hertz
from training.maker.labels import Note, Stem
from training.maker.piece import Piece
from training.maker.players.lyrics import sung_words
from training.maker.players.sampler import playable
from training.signals import (
    RATE,
    STEP,
    add,
    between,
    control_times,
    each_sample,
    gain,
    high_pass,
    low_pass,
    noise,
    one_of,
    read_at,
    rms,
    wander,
)
from training.sounds import BANK_RATE, LEAD_S, Library
from training.sounds.rendered import BANKS

# A man's first three formants, in hertz.
VOWELS = {
    "a": (720, 1200, 2550), "e": (450, 1900, 2550), "i": (300, 2200, 2900),
    "o": (470, 850, 2500), "u": (330, 800, 2350),
}  # fmt: skip
HIGHER_FORMANTS_HZ = np.arange(3400, 16_000, 1050)
SOLFEGE = ("do", "di", "re", "me", "mi", "fa", "fi", "so", "si", "la", "te", "ti")
WINDOW = 512
BINS_HZ = np.fft.rfftfreq(WINDOW, 1 / RATE).astype(np.float32)
CYCLE = 4096
STEP_S = STEP / RATE


@dataclass(frozen=True)
class Consonant:
    seconds: float
    voice_db: float  # against the vowel
    formants: tuple[int, int, int] | None = None  # else the vowel's
    muffled_db: float = 0.0  # above 1 kHz
    hiss_hz: float = 0.0
    hiss_db: float = 0.0
    hiss_share: float = 1.0  # of its length, at the end


CONSONANTS = {
    "": Consonant(0.04, -14),
    "m": Consonant(0.09, -5, (260, 1000, 2300), 14),
    "n": Consonant(0.08, -5, (270, 1550, 2600), 12),
    "l": Consonant(0.08, -4, (340, 1250, 2800), 6),
    "r": Consonant(0.07, -6, (360, 1200, 1700), 5),
    "w": Consonant(0.07, -5, (300, 650, 2300), 8),
    "b": Consonant(0.07, -20, (220, 900, 2300), 25, 900, -20, 0.15),
    "d": Consonant(0.07, -22, (240, 1700, 2600), 25, 3200, -18, 0.2),
    "t": Consonant(0.11, -60, None, 0, 4200, -14, 0.5),
    "k": Consonant(0.11, -60, None, 0, 1900, -15, 0.45),
    "s": Consonant(0.13, -60, None, 0, 6500, -13),
    "f": Consonant(0.11, -60, None, 0, 3500, -25),
    "h": Consonant(0.08, -30, None, 0, 1300, -22),
}


@dataclass(frozen=True)
class Singer:
    """Pitches are in semitones, and a share is of the notes."""

    words: str = "solfege"  # or "any", or one syllable for all notes
    tract: float = 1.0  # how much higher the formants are than a man's
    tilt_db: float = -7.0  # an octave, before the formants
    brightness_db: float = -35.0  # between the formants, against the strongest
    breathiness_db: float = -30.0
    slurred: float = 0.0
    scooped: float = 0.0
    glide_s: float = 0.06
    vibrato: float = 0.0
    unsteadiness: float = 0.0
    intonation: float = 0.0
    drift: float = 0.0  # a second
    timing_s: float = 0.0

    @classmethod
    def draw(cls, home: float, random: Generator) -> Singer:
        """For a part that lies around the key `home`."""
        return cls(
            words=one_of(random, ("solfege", "any", "la", "na", "du", "a"), (8, 8, 1, 1, 1, 1)),
            tract=float(np.interp(home, (45, 56, 64, 74), (0.95, 1.03, 1.17, 1.3)))
            * random.uniform(0.93, 1.07),
            tilt_db=random.uniform(-11, -5),
            brightness_db=random.uniform(-50, -26),
            breathiness_db=random.uniform(-34, -14),
            slurred=one_of(random, (0, 0, 0.15, 0.4)),
            scooped=one_of(random, (0.2, 0.6, 0.9)),
            glide_s=between(random, 0.04, 0.13),
            vibrato=between(random, 0.1, 0.7) * (random.random() < 0.45),
            unsteadiness=between(random, 0.05, 0.2),
            intonation=between(random, 0.08, 0.45),
            drift=random.normal(0, 0.04),
            timing_s=between(random, 0.008, 0.03),
        )


@dataclass
class _Mouth:
    """Control curves, and the noises to add at their times."""

    times: np.ndarray
    level: np.ndarray
    formants: np.ndarray
    muffled_db: np.ndarray
    noises: list[tuple[Samples, float]] = field(default_factory=list)

    def span(self, start: float, end: float) -> slice:
        return slice(max(round(start / STEP_S), 0), max(round(end / STEP_S), 0))


def sing(
    written: Sequence[Note],
    library: Library | None,
    singer: Singer,
    piece: Piece,
    random: Generator,
) -> Stem:
    """`library` holds sung vowels, or speech. With none, the voice is synthesized."""
    written = playable(written, piece)
    name, length = library.name if library else "synthesized", round(piece.seconds * RATE)
    if not written:
        return Stem("voice", name, np.zeros(length, np.float32))
    notes, mouth = _pronounce(written, singer, piece, random)
    pitch = _pitch(notes, mouth.times, singer, random)
    if library and library.instrument == "speech":
        track = sung_words(_pulses(pitch, singer, random), notes, library, random)
        return Stem("voice", name, track[:length], tuple(notes), tuple(written))
    tone = _vowels(notes, pitch, library, random) if library else _pulses(pitch, singer, random)
    level = scipy.ndimage.gaussian_filter1d(mouth.level, random.uniform(0.004, 0.012) / STEP_S)
    level *= 10 ** ((1.5 * wander(mouth.times, 0.2, random) + 0.5 * (pitch - pitch.mean())) / 20)
    mouth.muffled_db -= 6 * np.log(np.clip(mouth.level, 0.3, 1))  # a softer voice is a darker one
    mouth.formants *= 1 + 0.05 * np.stack([wander(mouth.times, 0.25, random) for _ in range(3)], 1)
    track = _shaped(tone, mouth, singer, _recorded_vowel(library))
    track *= each_sample(level.astype(np.float32))
    for sound, at_s in mouth.noises:
        add(track, sound, at_s)
    return Stem("voice", name, track[:length], tuple(notes), tuple(written))


def _pronounce(
    written: list[Note], singer: Singer, piece: Piece, random: Generator
) -> tuple[list[Note], _Mouth]:
    """A consonant comes before the beat, and takes its time from the note before."""
    times = control_times(piece.seconds)
    formants = np.full((len(times), 3), VOWELS["a"], float)
    mouth = _Mouth(times, np.zeros(len(times)), formants, np.zeros(len(times)))
    notes: list[Note] = []
    for note in written:
        last = notes[-1] if notes else None
        late = np.clip(
            random.normal(0, singer.timing_s), *np.multiply([-0.2, 0.2], note.end - note.onset)
        )
        onset = max(note.onset + float(late), last.onset + 0.06 if last else 0.02)
        room_s = onset - last.onset if last else 1.0
        joined = last is not None and last.end > note.onset - 0.01
        off = piece.tuning + singer.drift * onset + random.normal(0, singer.intonation)
        sung = Note(
            onset, max(note.end, onset + 0.05), note.midi + off, level_db=random.normal(0, 2)
        )
        if (
            last
            and joined
            and abs(sung.midi - last.midi) > 0.9
            and random.random() < singer.slurred
        ):
            notes[-1] = replace(last, end=onset)
            notes.append(replace(sung, stroke="slur", level_db=last.level_db))
            continue
        syllable = _syllable(singer, round(note.midi) - piece.tonic, random)
        consonant, vowel = CONSONANTS[syllable[:-1]], syllable[-1]
        start = onset - min(consonant.seconds * between(random, 0.6, 1.6), 0.45 * room_s)
        if last:
            breathes = room_s > 0.55 and (not joined or random.random() < 0.2)
            rest_s = min(random.uniform(0.15, 0.35), 0.3 * room_s) * breathes
            notes[-1] = replace(
                last, end=min(last.end, start - rest_s) if not joined else start - rest_s
            )
            if breathes:
                breath = _hiss(0.8 * rest_s, between(random, 1200, 2500), random)
                mouth.noises.append((breath * gain(random.uniform(-42, -24)), start - rest_s))
        mouth.formants[mouth.span(start, piece.seconds + 1)] = VOWELS[vowel] * random.normal(
            1, 0.05, 3
        )
        _open(mouth, consonant, start, sung, singer, random)
        notes.append(sung)
    for note, following in zip(notes, [*notes[1:], None]):
        since = times[mouth.span(note.onset, note.end)] - note.onset
        level = gain(note.level_db) * 10 ** (random.normal(-1, 3) * np.minimum(since, 1.5) / 20)
        if note.stroke != "slur":
            level *= 1 - 0.6 * np.exp(-since / between(random, 0.01, 0.08))
        if following is None or following.stroke != "slur":
            level *= 1 - 0.7 * np.exp((since - note.end + note.onset) / between(random, 0.015, 0.2))
        mouth.level[mouth.span(note.onset, note.end)] = level
    return notes, mouth


def _syllable(singer: Singer, degree: int, random: Generator) -> str:
    if singer.words == "any":
        return one_of(random, list(CONSONANTS)) + one_of(random, list(VOWELS))
    return SOLFEGE[degree % 12] if singer.words == "solfege" else singer.words


def _open(
    mouth: _Mouth, consonant: Consonant, start: float, note: Note, singer: Singer, random: Generator
) -> None:
    span = mouth.span(start, note.onset)
    mouth.level[span] = gain(note.level_db + consonant.voice_db + random.normal(-2, 2))
    mouth.muffled_db[span] = consonant.muffled_db
    if consonant.formants:
        mouth.formants[span] = consonant.formants
    if consonant.hiss_hz:
        seconds = consonant.hiss_share * (note.onset - start)
        hiss = _hiss(
            seconds + 0.008, consonant.hiss_hz * singer.tract * between(random, 0.8, 1.2), random
        )
        level_db = note.level_db + consonant.hiss_db + random.normal(-3, 4)
        mouth.noises.append((hiss * gain(level_db), note.onset - seconds))


def _hiss(seconds: float, centre_hz: float, random: Generator) -> Samples:
    length = max(int(seconds * RATE), 16)
    band = high_pass(centre_hz / 1.3, 2) + low_pass(centre_hz * 1.3, 2)
    return noise(length, band, random) * np.sqrt(np.hanning(length), dtype=np.float32)


def _pitch(notes: list[Note], times: np.ndarray, singer: Singer, random: Generator) -> np.ndarray:
    """The voice moves to the next note during the consonant, often from well under it."""
    changes = [(last.end + note.onset) / 2 for last, note in pairwise(notes)]
    which = np.searchsorted(changes, times)
    onsets, ends, targets = np.array([(n.onset, n.end, n.midi) for n in notes]).T
    since, left = np.maximum(times - onsets[which], 0), np.maximum(ends[which] - times, 0)
    attacked = np.array([note.stroke != "slur" for note in notes])
    scoops, droops = random.random((2, len(notes))) < singer.scooped
    scoops = scoops * attacked * random.uniform(-0.7, 3, len(notes))
    droops = droops * np.append(attacked[1:], True) * random.uniform(0, 2, len(notes))
    settles_s = np.minimum(random.uniform(0.025, 0.1, len(notes)), (ends - onsets) / 5)
    glided, sluggish = (
        scipy.ndimage.gaussian_filter1d(targets[which], width * singer.glide_s / STEP_S)
        for width in (0.25, 0.6)
    )
    pitch = glided + 0.35 * (glided - sluggish)  # it overshoots
    bent = -scoops[which] * np.exp(-since / settles_s[which]) - droops[which] * np.exp(
        -left / 0.035
    )
    cycles = np.cumsum(random.uniform(4.8, 6.5) + 0.4 * wander(times, 0.3, random)) * STEP_S
    bent += singer.vibrato * np.sin(2 * np.pi * cycles) * np.clip(since / 0.3 - 0.3, 0, 1)
    pitch += scipy.ndimage.gaussian_filter1d(bent, 0.008 / STEP_S)
    for every_s, share in ((0.25, 0.8), (0.06, 0.6), (0.012, 0.15)):
        pitch += share * singer.unsteadiness * wander(times, every_s, random)
    return pitch


def _pulses(pitch: np.ndarray, singer: Singer, random: Generator) -> Samples:
    """A flat spectrum of harmonics, with breath that comes in puffs."""
    count = int(0.49 * RATE / hertz(pitch.max()))
    spectrum = np.zeros(CYCLE // 2 + 1, complex)
    spectrum[1 : count + 1] = np.exp(
        random.normal(0, 0.15, count) + 1j * random.normal(0, 0.7, count)
    )
    spectrum[1] *= random.uniform(1, 2.5)
    cycle = np.fft.irfft(spectrum).astype(np.float32)
    places = each_sample(np.cumsum(hertz(pitch)) * (STEP_S * CYCLE)).astype(np.intp) % CYCLE
    puffs = (1 + 0.7 * np.cos(np.linspace(0, 2 * np.pi, CYCLE))).astype(np.float32)
    breath = noise(len(places), high_pass(3000, 1), random) * gain(singer.breathiness_db + 14)
    return (cycle / rms(cycle))[places] + breath * puffs[places]


def _vowels(notes: list[Note], pitch: np.ndarray, library: Library, random: Generator) -> Samples:
    """Overlapping pieces of recorded vowels, each read along the pitch."""
    tone, fade = np.zeros((len(pitch) - 1) * STEP, np.float32), 8
    starts = [0, *(round((last.end + note.onset) / 2 / STEP_S) for last, note in pairwise(notes))]
    for note, start, stop in zip(notes, starts, [*starts[1:], len(pitch)]):
        while start < stop:
            source = library.nearest(note.midi, 1.0, random)
            steady = source.samples[int(min((LEAD_S + 0.3) * BANK_RATE, len(source.samples) / 3)) :]
            speeds = 2 ** ((pitch[start : stop + fade] - source.midi) / 12)
            places = np.cumsum(speeds) * (STEP * BANK_RATE / RATE)
            places = places[: max(int(np.searchsorted(places, len(steady))), fade + 2)]
            ramp = np.minimum(np.arange(len(places)) / fade, 1)
            level = each_sample(np.sqrt(np.minimum(ramp, ramp[::-1]), dtype=np.float32))
            add(tone, read_at(steady, each_sample(places)) * level, start * STEP_S)
            start += max(len(places) - fade, fade)
    return tone


def _recorded_vowel(library: Library | None) -> str:
    """General MIDI's voice sings "ooh"."""
    return "" if library is None else "u" if library.source in BANKS else "a"


def _shaped(tone: Samples, mouth: _Mouth, singer: Singer, recorded: str) -> Samples:
    """Through the mouth, frame by frame, and at a steady level. `recorded` is the tone's vowel."""
    hop, taper = WINDOW // 2, np.sin(np.pi * (np.arange(WINDOW, dtype=np.float32) + 0.5) / WINDOW)
    count = len(tone) // hop + 2
    padded = np.pad(tone, (hop, 2 * WINDOW))
    frames = np.lib.stride_tricks.sliding_window_view(padded, WINDOW)[::hop][:count]
    points = np.minimum(np.arange(count) * (hop // STEP), len(mouth.times) - 1)
    formants = scipy.ndimage.gaussian_filter1d(mouth.formants, 0.012 / STEP_S, axis=0)[points]
    gains = _resonances(formants * singer.tract, 2.0 if recorded else 1.0)
    if recorded:
        gains = np.clip(
            gains / _resonances(np.array([VOWELS[recorded]]) * singer.tract, 2.0), 0.1, 8
        )
    else:
        fixed = _resonances(HIGHER_FORMANTS_HZ[None] * singer.tract, 1.0)
        fixed *= (1 + np.square(BINS_HZ / 200)) ** (singer.tilt_db / 12)
        gains *= fixed
        dip = 1 - 0.9 * np.exp(
            -np.square((BINS_HZ - 4900 * singer.tract) / 700)
        )  # beside the larynx
        floor = gain(singer.brightness_db) / np.sqrt(1 + np.square(BINS_HZ / 2000))
        gains = dip * (gains + floor * gains.max(axis=1, keepdims=True))
    high = np.clip(BINS_HZ / 700 - 0.5, 0, 1)
    gains *= np.exp(np.outer(mouth.muffled_db[points].astype(np.float32) / -8.7, high))
    spectra = scipy.fft.rfft(frames * taper) * gains
    power = np.square(spectra.view(np.float32)).sum(axis=1) / (WINDOW**2 / 4)
    spectra /= np.sqrt(scipy.ndimage.uniform_filter1d(power, 3).clip(power / 3) + 1e-12)[:, None]
    made = scipy.fft.irfft(spectra) * taper
    return (made[:-1, hop:] + made[1:, :hop]).ravel()[: len(tone)]


def _resonances(formants: np.ndarray, width: float) -> Samples:
    """From (frames, formants) in hertz to gains of (frames, bins)."""
    power = np.ones((len(formants), len(BINS_HZ)), np.float32)
    for centre in formants.astype(np.float32).T[:, :, None]:
        ratio, damping = np.square(BINS_HZ / centre), width * (70 / centre + 0.045)
        power *= np.square(1 - ratio) + ratio * np.square(damping)
    return power**-0.5
