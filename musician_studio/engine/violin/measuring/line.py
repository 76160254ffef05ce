"""Measuring a recorded phrase: each pitch like a single note, and the notes as they were played."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import scipy

from musician_studio.engine.audio import Audio, Samples, open_audio, read_audio, require_sound
from musician_studio.engine.dsp.framing import hann, spectra_at
from musician_studio.engine.errors import StudioError, cannot_read, quoted
from musician_studio.engine.pitches import hertz, midi_of
from musician_studio.engine.violin.measuring.melody import Span, find_spans
from musician_studio.engine.violin.measuring.note import (
    LONGEST_NOTE_S,
    SECOND_NOTE_DB,
    SHORTEST_NOTE_S,
    RecordedNote,
    analyse_note,
    between_harmonics_db,
    measure,
    require_short,
)
from musician_studio.engine.violin.model.instruments import VIOLIN, Instrument
from musician_studio.engine.violin.model.motion import (
    BANDS_HZ,
    FRAME_S,
    HOP,
    RATE,
    Array,
    decibels,
    smooth,
)
from musician_studio.engine.violin.model.notes import DB_A_VELOCITY, PhraseNote

LONGEST_LINE_S = 300.0
MARGIN = 8  # frames that are measured beyond a piece, and then dropped
ATTACK_FRAMES = 8  # before a pitch is clear
RING_FRAMES, RING_WINDOW = 52, 2048  # of a note that rings on under the next
RESOLVED_HZ = 45.0  # nearer than this to a harmonic of the next note, it cannot be measured
NEW_BOW_DB = 10.0  # a dip this deep within one pitch divides two notes
LEGATO_DB = 5.0  # a join that dips less may have been slurred
ENDED_DB = 18.0  # under a note's peak
USUAL_VELOCITY = 85
SHORTEST_LESSON_S = 0.25
DOUBLE_STOP_SHARE = 0.25
RUMBLE_WINDOW = 4096
RUMBLE_UNDER = 0.7  # of the lowest string's pitch


@dataclass(frozen=True, eq=False)
class Piece:
    """The recording from frame `first` to where the next piece starts, as one pitch."""

    first: int
    note: RecordedNote
    ring: Array  # (frames, harmonics): its amplitudes under the start of the next piece


@dataclass(frozen=True, eq=False)
class RecordedLine:
    name: str
    pieces: tuple[Piece, ...]
    rumble: Array  # the room under the instrument's range: magnitudes, four windows overlapping
    notes: tuple[PhraseNote, ...]
    warnings: tuple[str, ...]

    @property
    def lessons(self) -> list[RecordedNote]:
        """The notes to learn a mark from: long enough, and with a bow of their own if any have."""
        legato = {round(n.onset / FRAME_S) for n in self.notes if "legato" in n.techniques}
        long = [p for p in self.pieces if (p.note.end - p.note.onset) * FRAME_S > SHORTEST_LESSON_S]
        bowed = [piece for piece in long if piece.first not in legato]
        return [piece.note for piece in bowed or long or self.pieces]


def read_recording(path: Path, instrument: Instrument = VIOLIN) -> RecordedNote | RecordedLine:
    """Remembered while the file stays as it is, so that remaking it again is quick."""
    try:
        status = path.stat()
    except OSError as error:
        raise cannot_read(path, error) from error
    return _analysed(path.absolute(), instrument, status.st_mtime_ns, status.st_size)


def recorded_notes(recording: RecordedNote | RecordedLine) -> list[RecordedNote]:
    return recording.lessons if isinstance(recording, RecordedLine) else [recording]


@lru_cache(maxsize=4)
def _analysed(path: Path, instrument: Instrument, *stamp: int) -> RecordedNote | RecordedLine:
    if (duration := open_audio(path).duration) > LONGEST_LINE_S:
        raise StudioError(
            f"{quoted(path)} lasts {duration / 60:.1f} minutes, and a recorded phrase may last "
            f"{LONGEST_LINE_S / 60:.0f} at most. Cut out the part that you want."
        )
    audio = read_audio(path)
    require_sound(audio, SHORTEST_NOTE_S)
    samples = audio.mono(RATE)
    samples = samples - samples.mean()
    try:
        return analyse_note(audio, instrument)
    except StudioError as not_one_note:
        try:
            spans, tuning = find_spans(samples, audio.name, instrument)
        except StudioError:
            if "more than one note" in str(not_one_note) or audio.duration > LONGEST_NOTE_S:
                raise
            raise not_one_note from None
        if len(spans) < 2:
            raise
    return _measured_line(audio, samples, spans, tuning, instrument)


def _measured_line(
    audio: Audio, samples: Samples, spans: Sequence[Span], tuning: float, instrument: Instrument
) -> RecordedLine:
    require_short(audio.name, max(span.stop - span.first for span in spans) * FRAME_S)
    frames = len(samples) // HOP + 1
    samples, rumble = _without_rumble(samples, RUMBLE_UNDER * hertz(instrument.lowest))
    firsts = [0, *(max(b.first - ATTACK_FRAMES, a.stop) for a, b in pairwise(spans))]
    padded = np.pad(samples, (MARGIN * HOP, (MARGIN + 3) * HOP))
    measured = [
        _measured_piece(padded, span, first, max(stop, span.stop), audio.name)
        for span, first, stop in zip(spans, firsts, [*firsts[1:], frames])
    ]
    pieces = []
    for first, note, after in zip(firsts, measured, [*measured[1:], None]):
        ring = _ring(samples, first + len(note.hertz) - 1, note, after) if after else None
        pieces.append(Piece(first, note, note.harmonics[:0] if ring is None else ring))
    power = np.concatenate([_power(piece.note)[:-1] for piece in pieces])
    notes = tuple(_played_notes(spans, pieces, power, tuning, instrument))
    between = np.concatenate([between_harmonics_db(note) for note in measured])
    warnings = audio.warnings
    if np.mean(between > SECOND_NOTE_DB) > DOUBLE_STOP_SHARE:
        warnings += (
            f"{quoted(audio.name)} often has several notes at once, or a long echo. One line is "
            "followed, which may jump between them, and the rest is remade as noise.",
        )
    return RecordedLine(audio.name, tuple(pieces), rumble, notes, warnings)


def _without_rumble(samples: Samples, below_hz: float) -> tuple[Samples, Array]:
    """In a rest, rumble would leak into the held pitch and be remade as a hum."""
    starts = np.arange(-RUMBLE_WINDOW // 2, len(samples), RUMBLE_WINDOW // 4)
    bins = int(below_hz * RUMBLE_WINDOW / RATE)
    rumble = [
        np.abs(spectra_at(samples, block, hann(RUMBLE_WINDOW, periodic=True))[:, :bins])
        for block in np.array_split(starts, len(starts) // 256 + 1)
    ]
    high = scipy.signal.butter(8, below_hz, "high", fs=RATE, output="sos")
    return scipy.signal.sosfiltfilt(high, samples).astype(np.float32), np.concatenate(rumble)


def _measured_piece(padded: Samples, span: Span, first: int, stop: int, name: str) -> RecordedNote:
    """Of the frames from `first` to `stop`, both included. Where no pitch is clear, it is held."""
    frames = np.arange(first - MARGIN, stop + MARGIN + 1)
    inner = slice(2, -2) if len(span.midi) > 8 else slice(None)
    rough = np.interp(frames, np.arange(span.first, span.stop)[inner], span.midi[inner])
    note = measure(padded[first * HOP :][: len(frames) * HOP], hertz(rough), name)
    kept, count = slice(MARGIN, -MARGIN), stop - first + 1
    onset = min(max(note.onset - MARGIN, 0), span.first - first)
    end = min(max(note.end - MARGIN, onset + 2), count)
    return replace(
        note, hertz=note.hertz[kept], harmonics=note.harmonics[kept], noise=note.noise[kept],
        onset=onset, end=end,
    )  # fmt: skip


def _ring(samples: Samples, start: int, note: RecordedNote, after: RecordedNote) -> Array:
    """What is left of `note` under `after`. It is taken out of that one's noise."""
    count = min(RING_FRAMES, len(after.hertz))
    frequencies = note.frequencies[-1]
    starts = (start + np.arange(count)) * HOP - RING_WINDOW // 2
    spectra = spectra_at(samples, starts, hann(RING_WINDOW), 2 * RING_WINDOW)
    bins = np.rint(frequencies * 2 * RING_WINDOW / RATE).astype(int)
    heard = np.abs(spectra.take(bins, axis=1, mode="clip")) * (4 / RING_WINDOW)
    number = frequencies / after.pitch_hz
    apart = np.abs(number - np.round(number)) * after.pitch_hz > RESOLVED_HZ + 0.01 * frequencies
    ring = np.minimum.accumulate(np.minimum(heard * apart, note.harmonics[-1]), axis=0)
    ring *= np.minimum(np.arange(count, 0, -1) - 1, 8)[:, None] / 8
    bank = np.array([np.interp(frequencies, BANDS_HZ, row) for row in np.eye(len(BANDS_HZ))])
    noise = after.noise[:count]
    # A partial between two harmonics reads as noise in the bands to either side as well.
    noise -= np.minimum(smooth(ring**2 @ bank.T / np.gradient(BANDS_HZ), 1, 1), 0.97 * noise)
    return ring


def _power(note: RecordedNote) -> Array:
    return (note.harmonics**2).sum(axis=1) / 2


def _played_notes(
    spans: Sequence[Span],
    pieces: Sequence[Piece],
    power: Array,
    tuning: float,
    instrument: Instrument,
) -> Iterator[PhraseNote]:
    level, slow = decibels(smooth(power, 1.2)), decibels(smooth(power, 9.0))
    usual = np.median(np.concatenate([slow[span.first : span.stop] for span in spans]))
    velocities = (USUAL_VELOCITY + (slow - usual) / DB_A_VELOCITY).clip(1, 127)
    last_stop, last_level = -1, 0.0
    for span, piece in zip(spans, pieces):
        for first, stop in _strokes(span, level):
            pitch = midi_of(piece.note.hertz[first - piece.first : stop - piece.first + 1])
            midi = round(float(np.median(pitch)) - tuning)
            midi = min(max(midi, instrument.lowest), instrument.highest)
            held = float(np.median(level[first:stop]))
            if stop - first < SHORTEST_NOTE_S / FRAME_S and held < usual - ENDED_DB:
                continue  # a string that was brushed
            dip = min(held, last_level) - level[max(first - 6, 0) : first + 6].min()
            # The start and the end of a stroke are left to the mark.
            edge = min(14, (stop - first) // 2)
            places = np.linspace(first + edge, stop - edge, max((stop - first) // 16, 1))
            swell = [
                (round((place - first) / (stop - first), 3), round(float(velocities[int(place)])))
                for place in places.tolist()
            ]
            steps = np.linspace(0, len(pitch) - 1, len(pitch) // 2 + 1)
            cents = 100 * (np.interp(steps, np.arange(len(pitch)), pitch) - midi)
            yield PhraseNote(
                first * FRAME_S, (stop - first) * FRAME_S, midi, swell[0][1], tuple(swell[1:]),
                techniques=("legato",) * bool(first == last_stop and dip < LEGATO_DB),
                bend=tuple(np.rint(cents).clip(-1200, 1200).astype(int).tolist()),
            )  # fmt: skip
            last_stop, last_level = stop, held


def _strokes(span: Span, level: Array) -> Iterator[tuple[int, int]]:
    """The notes of one pitch, each up to where it has died away."""
    own = level[span.first : span.stop]
    shortest = round(SHORTEST_NOTE_S / FRAME_S)
    dips = scipy.signal.find_peaks(-own, prominence=NEW_BOW_DB, distance=shortest)[0]
    cuts = [0, *(dip for dip in dips.tolist() if shortest <= dip <= len(own) - shortest), len(own)]
    if len(cuts) > 2 and cuts[1] < 2 * shortest and own[: cuts[1]].max() < own.max() - NEW_BOW_DB:
        del cuts[1]  # the bow only touched the string before the note spoke
    for first, stop in pairwise(cuts):
        if own[first:stop].max() < own.max() - 1.5 * ENDED_DB:
            continue
        sounding = first + int(
            np.flatnonzero(own[first:stop] > own[first:stop].max() - ENDED_DB)[-1]
        )
        yield (
            span.first + first,
            span.first + (stop if stop - sounding < 8 else max(sounding, first + 2)),
        )
