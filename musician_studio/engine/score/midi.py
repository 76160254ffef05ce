"""Standard MIDI files. Each channel of each track is a part."""

from __future__ import annotations

import io
import math
import struct
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import mido

from musician_studio.engine.pitches import (
    LETTERS_BY_FIFTHS,
    likeliest_key,
    name_in_key,
    share_in_key,
)
from musician_studio.engine.score import limits
from musician_studio.engine.score.model import (
    UNMEASURED_TREMOLO,
    Bar,
    Movement,
    Note,
    Part,
    Score,
    key_at,
    tempo_changes,
)
from musician_studio.engine.score.players import (
    MUTED_PROGRAMS,
    TECHNIQUE_PROGRAMS,
    Track,
    joined_parts,
)

DRUM_CHANNEL = 9
SHORTEST_QUARTERS = 1 / 32  # given to a note that is released as it is struck
SILENCING_CONTROLS = (120, 123)  # all sound off, all notes off
WRONG_KEY_SHARE = 0.05  # of the notes: another key that fits this many more is believed

# General MIDI's programs, for tracks without a name: each name holds up to the next one.
_PROGRAM_NAMES = {
    0: "Piano", 6: "Harpsichord", 7: "Keyboard", 8: "Mallets", 16: "Organ", 21: "Accordion",
    22: "Harmonica", 23: "Accordion", 24: "Guitar", 32: "Bass", 40: "Violin", 41: "Viola",
    42: "Cello", 43: "Contrabass", 44: "Strings", 46: "Harp", 47: "Timpani", 48: "Strings",
    52: "Voice", 55: "Orchestra", 56: "Trumpet", 57: "Trombone", 58: "Tuba", 59: "Trumpet",
    60: "Horn", 61: "Brass", 64: "Saxophone", 68: "Oboe", 69: "English horn", 70: "Bassoon",
    71: "Clarinet", 72: "Piccolo", 73: "Flute", 74: "Recorder", 75: "Pipe", 80: "Synthesizer",
    104: "",
}  # fmt: skip

Timed = list[tuple[float, Any]]
"""Messages of mido, each with its position in quarter notes."""
Keys = tuple[tuple[float, int], ...]


@dataclass
class _Struck:
    start: float
    midi: int
    velocity: int
    end: float | None = None


@dataclass
class _Channel:
    """Pairs notes with their releases, also where a pitch is struck again before its release."""

    struck: list[_Struck] = field(default_factory=list)
    latest: dict[int, _Struck] = field(default_factory=dict)
    releases_due: Counter[int] = field(default_factory=Counter)

    def strike(self, position: float, midi: int, velocity: int) -> None:
        before = self.latest.get(midi)
        if before and before.end is None:
            before.end = position
        if before and before.start == position:  # doubled by the sequencer: one sound
            before.end = None
        else:
            self.latest[midi] = _Struck(position, midi, velocity)
            self.struck.append(self.latest[midi])
        self.releases_due[midi] += 1

    def release(self, position: float, midi: int) -> None:
        if self.releases_due[midi]:
            self.releases_due[midi] -= 1
            self.latest[midi].end = position

    def release_all(self, position: float) -> None:
        for note in self.latest.values():
            if note.end is None:
                note.end = position
        self.releases_due.clear()

    def notes(self) -> tuple[Note, ...]:
        return tuple(
            Note(n.start, (n.end or n.start) - n.start or SHORTEST_QUARTERS, n.midi, n.velocity)
            for n in sorted(self.struck, key=lambda note: (note.start, note.midi))
        )


def read_midi(path: Path) -> Score:
    if path.stat().st_size > limits.LARGEST_MIDI_BYTES:
        raise limits.too_large(path.name, f"{limits.LARGEST_MIDI_BYTES / 1e6:g} MB of MIDI")
    song = _parse(path.read_bytes(), path.name)
    tracks = list(_timed_tracks(song))
    messages = sorted((event for track in tracks for event in track), key=lambda event: event[0])
    struck = [m.channel for _, m in messages if m.type == "note_on" and m.velocity]
    limits.check_size(path.name, notes=len(struck))
    keys = _keys(messages)
    found = _parts(tracks, messages, keys)
    parts = tuple(track.part for track in found)
    limits.check_size(path.name, parts=len(parts))
    if not parts:
        raise limits.nothing_to_play(path.name, has_drums=bool(struck))
    end = max(note.end for part in parts for note in part.notes)
    has_title = len(tracks) == 1 or not any(m.type == "note_on" for _, m in tracks[0])
    title = _track_name(tracks[0]) if has_title else ""
    marks = [(at, 6e7 / m.tempo) for at, m in messages if m.type == "set_tempo" and m.tempo]
    tempos = tempo_changes(marks if song.ticks_per_beat > 0 else [])
    bars = _bars(messages, end, path.name)
    return Score(
        path.name, title or path.stem, parts, bars, tempos, keys=keys,
        movements=(Movement(0.0, bars[-1].start + bars[-1].length),), joined=joined_parts(found),
    )  # fmt: skip


def _parse(data: bytes, name: str) -> Any:
    try:
        song = _song(_tracks_only(data))
    except EOFError as error:
        raise limits.damaged(name, "it ends in the middle of a track") from error
    except (OSError, ValueError, LookupError, struct.error, mido.KeySignatureError) as error:
        raise limits.damaged(name, "it holds an event that is not MIDI") from error
    if song.ticks_per_beat == 0 or (song.ticks_per_beat < 0 and not song.ticks_per_beat & 0xFF):
        raise limits.damaged(name, "its beats have no length")
    return song


def _song(data: bytes) -> Any:
    try:
        return mido.MidiFile(file=io.BytesIO(data), clip=True)
    except mido.KeySignatureError:  # no note depends on the key: relabel it as a maker's own event
        relabelled = data.replace(b"\xff\x59\x02", b"\xff\x7f\x02")
        return mido.MidiFile(file=io.BytesIO(relabelled), clip=True)


def _tracks_only(data: bytes) -> bytes:
    """Without a RIFF wrapper, and without the makers' own chunks, which mido refuses."""
    at = max(data.find(b"MThd"), 0)
    chunks: list[bytes] = []
    while at + 8 <= len(data):
        end = at + 8 + int.from_bytes(data[at + 4 : at + 8])
        if data[at : at + 4] in (b"MThd", b"MTrk"):
            chunks.append(data[at:end])
        at = end
    return b"".join(chunks)


def _timed_tracks(song: Any) -> Iterator[Timed]:
    per_quarter = song.ticks_per_beat
    if per_quarter < 0:  # frames a second and ticks a frame; a quarter is taken as half a second
        per_quarter = -(per_quarter >> 8) * (per_quarter & 0xFF) / 2
    ticks = 0
    for track in song.tracks:
        ticks = ticks if song.type == 2 else 0  # type 2 holds pieces that follow one another
        timed = []
        for message in track:
            ticks += message.time
            timed.append((ticks / per_quarter, message))
        yield timed


def _parts(tracks: list[Timed], messages: Timed, keys: Keys) -> list[Track]:
    parts: list[Track] = []
    markers = tuple((at, _text(m.text)) for at, m in messages if m.type == "marker")
    shared_programs = _programs(messages)
    changes = [(at, m) for at, m in messages if m.type == "program_change"]
    for index, track in enumerate(tracks):
        channels = _channels(track)
        own_changes = [(at, m) for at, m in track if m.type == "program_change"] or changes
        programs = shared_programs | _programs(track)
        for number, notes in channels.items():
            program = programs.get(number)
            own_name = _track_name(track) if len(channels) == 1 else ""
            name = own_name or _program_name(program) or f"Part {len(parts) + 1}"
            played = [(at, m.program) for at, m in own_changes if m.channel == number]
            notes = tuple(_as_written(note, keys, played) for note in notes)
            part = Part(name, notes, program, markers, len(parts) + 1)
            parts.append(Track(part, index, number, _track_name(track)))
    return parts


def _as_written(note: Note, keys: Keys, programs: list[tuple[float, int]]) -> Note:
    """With its name in the key, and the way of playing that its program stands for."""
    name = name_in_key(note.midi, key_at(keys, note.start))
    index = bisect_right(programs, note.start, key=lambda change: change[0])
    program = programs[index - 1][1] if index else 0
    sign = "muted" if program in MUTED_PROGRAMS else TECHNIQUE_PROGRAMS.get(program)
    signs, tremolo = frozenset([sign] if sign else []), UNMEASURED_TREMOLO * (sign == "tremolo")
    return replace(note, name=name, written=name, signs=signs, tremolo=tremolo)


def _keys(messages: Timed) -> Keys:
    """Sequencers write C major when nobody chose, so that one must agree with the notes."""
    stated = {0.0: 0} | {at: _fifths(m.key) for at, m in messages if m.type == "key_signature"}
    if any(stated.values()):
        return tuple(stated.items())
    struck = [m for _, m in messages if m.type == "note_on" and m.velocity]
    pitches = [m.note for m in struck if m.channel != DRUM_CHANNEL]
    key = likeliest_key(pitches)
    is_better = share_in_key(pitches, key) > share_in_key(pitches, 0) + WRONG_KEY_SHARE
    return ((0.0, key if is_better else 0),)


def _fifths(key: str) -> int:
    """Of a key as mido names it, such as "F#m"."""
    sharps = key.count("#") - key.count("b")
    return LETTERS_BY_FIFTHS.index(key[0]) - 1 + 7 * sharps - 3 * key.endswith("m")


def _channels(track: Timed) -> dict[int, tuple[Note, ...]]:
    channels: defaultdict[int, _Channel] = defaultdict(_Channel)
    for position, message in track:
        if message.type == "note_on" and message.velocity:
            channels[message.channel].strike(position, message.note, message.velocity)
        elif message.type in ("note_on", "note_off"):
            channels[message.channel].release(position, message.note)
        elif message.type == "control_change" and message.control in SILENCING_CONTROLS:
            channels[message.channel].release_all(position)
    for channel in channels.values():
        channel.release_all(track[-1][0])
    return {
        number: channel.notes()
        for number, channel in sorted(channels.items())
        if channel.struck and number != DRUM_CHANNEL
    }


def _programs(messages: Timed) -> dict[int, int]:
    """The program that each channel starts to play with, else the first that it is given."""
    programs: dict[int, int] = {}
    playing: set[int] = set()
    for _, message in messages:
        if message.type == "note_on":
            playing.add(message.channel)
        elif message.type == "program_change" and not (
            message.channel in playing and message.channel in programs
        ):
            programs[message.channel] = message.program
    return programs


def _program_name(program: int | None) -> str:
    if not program:  # the first piano is what sequencers write when nobody chose
        return ""
    return _PROGRAM_NAMES[max(first for first in _PROGRAM_NAMES if first <= program)]


def _track_name(track: Timed) -> str:
    names = (_text(m.name) for _, m in track if m.type in ("track_name", "instrument_name"))
    return next(filter(None, names), "")


def _text(latin: str) -> str:
    """MIDI names no encoding: UTF-8 where the bytes allow it, else the Western code page."""
    raw = latin.encode("latin-1")
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _bars(messages: Timed, end: float, name: str) -> tuple[Bar, ...]:
    metres = {0.0: (4, 4)} | {
        at: (m.numerator, m.denominator)
        for at, m in messages
        if m.type == "time_signature" and m.numerator and m.denominator <= 128 and at < end
    }
    starts = list(metres)
    spans: list[tuple[float, float, tuple[int, int]]] = []
    for first, until in zip(starts, [*starts[1:], math.inf]):
        length = _quarters(metres[first])
        count = math.ceil((min(until, end) - first) / length - 1e-6)
        limits.check_size(name, bars=len(spans) + count)
        bar_starts = (first + index * length for index in range(max(count, 1)))
        spans += [(at, min(length, until - at), metres[first]) for at in bar_starts]
    # Notation programs write a pickup as one bar of a shorter metre.
    has_pickup = len(spans) > 1 and spans[0][1] < _quarters(spans[1][2])
    if has_pickup:
        spans[0] = (0.0, spans[0][1], spans[1][2])
    return tuple(
        Bar(start, length, str(index + (not has_pickup)), index, metre)
        for index, (start, length, metre) in enumerate(spans)
    )


def _quarters(metre: tuple[int, int]) -> float:
    return 4 * metre[0] / metre[1]
