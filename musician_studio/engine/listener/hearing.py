"""A recording in, its notes out, block by block."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from musician_studio.engine.audio import Audio, AudioStream
from musician_studio.engine.audio.model import SILENT_PEAK
from musician_studio.engine.errors import StudioError
from musician_studio.engine.listener import networks
from musician_studio.engine.listener.calibration import calibration
from musician_studio.engine.listener.clues import note_clues, weighed
from musician_studio.engine.listener.decoding import find_spans
from musician_studio.engine.listener.harmonics import MARGIN_FRAMES, measure
from musician_studio.engine.listener.sources import PLAYERS, chance_of, who_plays
from musician_studio.engine.listener.spectra import (
    FRAME_S,
    HOP,
    LONG_BIN_HZ,
    LOWEST_MIDI,
    PITCHES,
    RATE,
    Floats,
    Spectra,
)
from musician_studio.engine.pitches import midi_of
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.threads import side_by_side

BLOCK_FRAMES = 1500
BEFORE_FRAMES, AFTER_FRAMES = 50, 100  # heard around a block, so that its notes are whole
SEAM_S = 0.2  # two blocks may disagree about an onset by this much
TUNING_BINS = slice(int(100 / LONG_BIN_HZ), int(2500 / LONG_BIN_HZ))
TUNING_MEMORY = 0.7  # per block: players drift
FURTHEST_S = 1e6
HUM_PITCHES = midi_of(np.array([50, 60, 100, 120]))
SHORTEST_HUM_S, HUM_SEMITONES = 2.0, 0.06
LIKELY_GHOST = 0.75


@dataclass(frozen=True, eq=False, slots=True)
class HeardNote:
    """The tracks have one value for each frame, of FRAME_S seconds, from `onset` to `end`."""

    onset: float
    end: float
    midi: int  # the nearest key in the recording's own tuning
    confidence: float  # that it is a note at all
    pitch: Floats  # track of fractional MIDI numbers, with A4 at 440
    level_db: Floats  # track of the harmonics' level; a full-scale sine is 0
    evidence: Floats  # log chances: INSTRUMENTS, then any other sound
    timbre: Floats  # a unit vector; notes of one player have a dot product near 1
    clues: Floats | None = None  # if asked for: what `evidence` was weighed from

    @property
    def times(self) -> Floats:
        return (self.onset + FRAME_S * np.arange(len(self.pitch))).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Hearing:
    notes: tuple[HeardNote, ...]  # in order of onset
    start: float  # of what was listened to
    end: float
    tuning: float  # semitones above A4 = 440, from -0.5 to 0.5 or a little beyond
    silent: bool
    playing: Floats  # (steps from the start, PLAYERS): the source network's log odds
    # If asked for, (frames from the start, PITCHES): 255 times the root of the chance that a key
    # sounds. It shows notes that were too faint to be reported.
    chances: NDArray[np.uint8] | None = None


def listen(
    source: Audio | AudioStream,
    *,
    start: float = 0.0,
    end: float | None = None,
    keep_chances: bool = False,
    keep_clues: bool = False,
    progress: Progress = ignore,
) -> Hearing:
    """Find every note from `start` to `end`. On a stream, only what is found takes more memory as
    it gets longer."""
    skipped = round(start / FRAME_S)
    notes: list[HeardNote] = []
    kept = [np.zeros((0, PITCHES), np.uint8)]
    playing = [np.zeros((0, len(PLAYERS)), np.float32)]
    tuner, reached, silent = _Tuner(), 0.0, True

    def tuned() -> Iterator[tuple[_Block, Spectra, float]]:
        for block in _blocks(stretch(source, RATE, skipped * FRAME_S, end)):
            spectra = Spectra.of(block.samples)
            yield block, spectra, tuner.follow(spectra)

    def hear(each: tuple[_Block, Spectra, float]) -> tuple[_Block, Floats, Floats, list[HeardNote]]:
        block, spectra, tuning = each
        bands = spectra.bands(tuning)
        maps, players = networks.pitch_maps(bands), who_plays(bands)
        return block, maps, players, _hear(spectra, maps, players, tuning, skipped + block.first)

    progress(0, "Listening for notes")
    for (first, from_s, to_s, samples), maps, players, heard in side_by_side(hear, tuned()):
        progress(min(to_s / max((end or source.duration) - start, 1), 1), "Listening for notes")
        if not keep_clues:
            heard = [replace(note, clues=None) for note in heard]
        own_first = round(from_s / FRAME_S) - first
        own_stop = own_first + (BLOCK_FRAMES if np.isfinite(to_s) else len(maps))
        playing.append(players[own_first // 2 : own_stop // 2].copy())
        silent &= bool(np.ptp(samples) < 2 * SILENT_PEAK)
        if keep_chances:
            kept.append(np.round(255 * np.sqrt(maps[own_first:own_stop, :, 0])).astype(np.uint8))
        offset = skipped * FRAME_S
        _join(notes, [note for note in heard if note.onset < offset + to_s], offset + from_s)
        reached = offset + first * FRAME_S + len(samples) / RATE
    notes.sort(key=lambda note: (note.onset, note.midi))
    chances = np.concatenate(kept) if keep_chances else None
    span = skipped * FRAME_S, reached
    return Hearing(tuple(notes), *span, tuner.semitones, silent, np.concatenate(playing), chances)


def check_stretch(start: float, end: float | None) -> None:
    if not 0 <= start < (FURTHEST_S if end is None else end) <= FURTHEST_S:
        raise StudioError("A stretch must start at 0 or later, and end after it starts.")


def stretch(
    source: Audio | AudioStream, rate: int, start: float, end: float | None
) -> Iterator[Floats]:
    """The sound between two times, in pieces of one channel."""
    pieces = source.mono_blocks(rate) if isinstance(source, AudioStream) else [source.mono(rate)]
    first, stop = round(start * rate), sys.maxsize if end is None else round(end * rate)
    for piece in pieces:
        yield piece[max(first, 0) : stop]
        first, stop = first - len(piece), stop - len(piece)
        if stop <= 0:
            break


class _Block(NamedTuple):
    first: int  # the frame at which the samples begin
    from_s: float  # the stretch that they are heard for
    to_s: float
    samples: Floats


def _blocks(pieces: Iterable[Floats]) -> Iterator[_Block]:
    held, first, start = np.zeros(0, np.float32), 0, 0
    for piece in pieces:
        held = np.concatenate([held, piece])
        while len(held) > (size := (start - first + BLOCK_FRAMES + AFTER_FRAMES) * HOP):
            yield _Block(first, start * FRAME_S, (start + BLOCK_FRAMES) * FRAME_S, held[:size])
            start += BLOCK_FRAMES
            held, first = held[(start - BEFORE_FRAMES - first) * HOP :], start - BEFORE_FRAMES
    if len(held):
        yield _Block(first, start * FRAME_S, np.inf, held)


def _hear(
    spectra: Spectra, maps: Floats, players: Floats, tuning: float, first_frame: int
) -> list[HeardNote]:
    spans, keys = find_spans(maps[..., 0], maps[..., 1])
    if not len(spans):
        return []
    harmonics = measure(spectra, spans, (LOWEST_MIDI + tuning + keys).astype(np.float32))
    logits, timbres = networks.timbres(harmonics)
    any_sound = np.logaddexp.reduce(logits[:, :-1], axis=1)
    ghostly = chance_of(logits[:, -1] - any_sound)
    clues = note_clues(logits[:, :-1] - any_sound[:, None], harmonics.rows, players)
    evidence = weighed(clues, calibration()["clues"])
    notes = []
    for index in np.flatnonzero(ghostly < LIKELY_GHOST):
        (start, stop), key = spans[index].tolist(), int(keys[index])
        row = harmonics.rows.starts[index] + MARGIN_FRAMES
        notes.append(
            HeardNote(
                onset=round((first_frame + start) * FRAME_S, 3),
                end=round((first_frame + stop) * FRAME_S, 3),
                midi=LOWEST_MIDI + key,
                confidence=float(maps[start:stop, key, 0].mean() * (1 - ghostly[index])),
                pitch=harmonics.pitch[row : row + stop - start].astype(np.float32),
                level_db=harmonics.level_db[row : row + stop - start].astype(np.float32),
                evidence=evidence[index],
                timbre=timbres[index],
                clues=clues[index],
            )
        )
    return [note for note in notes if not _is_hum(note)]


def _is_hum(note: HeardNote) -> bool:
    """The mains lie between the keys, and are steadier than any player."""
    if note.end - note.onset < SHORTEST_HUM_S:
        return False
    return bool(np.median(np.abs(note.pitch[:, None] - HUM_PITCHES), axis=0).min() < HUM_SEMITONES)


def _join(notes: list[HeardNote], heard: list[HeardNote], seam_s: float) -> None:
    """Add a block's notes. One that the block before heard too is only made longer."""
    open_notes = [index for index, note in enumerate(notes) if note.end > seam_s - SEAM_S]
    for note in heard:
        same = [
            index
            for index in open_notes
            if notes[index].midi == note.midi
            and min(notes[index].end, note.end) - max(notes[index].onset, note.onset) > 2 * FRAME_S
        ]
        if same:
            notes[same[-1]] = _lengthened(notes[same[-1]], note)
        elif note.onset >= seam_s - SEAM_S:
            notes.append(note)


def _lengthened(note: HeardNote, rest: HeardNote) -> HeardNote:
    if rest.end <= note.end:
        return note
    shared = round((note.end - rest.onset) / FRAME_S)
    return replace(
        note,
        end=rest.end,
        pitch=np.concatenate([note.pitch, rest.pitch[shared:]]),
        level_db=np.concatenate([note.level_db, rest.level_db[shared:]]),
    )


class _Tuner:
    """The circular mean of how far the spectrum's peaks lie from the keys."""

    def __init__(self) -> None:
        self.semitones = 0.0
        self._sum = 0j

    def follow(self, spectra: Spectra) -> float:
        levels = spectra.long[::3, TUNING_BINS] + np.float32(1e-9)
        middle = levels[:, 1:-1]
        strong = middle > 0.1 * levels.max(axis=1, keepdims=True)
        frame, place = np.nonzero(strong & (middle > levels[:, :-2]) & (middle > levels[:, 2:]))
        low, top, high = (np.log(levels[frame, place + step], dtype=float) for step in range(3))
        bins = TUNING_BINS.start + place + 1 + 0.5 * (high - low) / (2 * top - low - high + 1e-9)
        turns = np.exp(2j * np.pi * midi_of(bins * LONG_BIN_HZ))
        self._sum = TUNING_MEMORY * self._sum + np.exp(top / 2) @ turns
        # Near a quarter tone, stay on the side already taken, so that notes keep their names.
        found = float(np.angle(self._sum)) / (2 * np.pi)
        nearest = found + round(self.semitones - found)
        self.semitones = nearest if abs(nearest) < 0.65 else found
        return self.semitones
