"""Detections as CSV and MIDI."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from musician_studio.engine.detection.result import DetectedNote, Detection
from musician_studio.engine.dsp.beats import beat_at, track_beats
from musician_studio.engine.files import atomic, write_csv
from musician_studio.engine.listener import INSTRUMENTS, display_name
from musician_studio.engine.pitches import note_name

TICKS = 480
PROGRAMS = dict(
    zip(INSTRUMENTS, (40, 41, 42, 43, 73, 68, 71, 70, 65, 56, 60, 57, 58, 0, 24, 33, 53))
)
CHANNELS = [channel for channel in range(16) if channel != 9]  # the tenth is for drums
TOGETHER_S = 0.07  # onsets this close are one chord
FEWEST_CHORDS = 4  # to read a tempo from
UNKNOWN = "unknown"


def write_table(detections: Iterable[Detection], path: Path) -> None:
    """A row for each recording: the answer, then the confidence in each instrument."""
    rows = [(each, {i.name: i.confidence for i in each.instruments}) for each in detections]
    heard = dict.fromkeys(name for _, confidences in rows for name in confidences)
    names = [name for name in dict.fromkeys([*INSTRUMENTS, *heard]) if name in heard]
    write_csv(
        path,
        ["file", "answer", "present", *names],
        (
            [
                Path(each.source).name,
                each.summary,
                ", ".join(instrument.name for instrument in each.present),
                *(confidences.get(name, "") for name in names),
            ]
            for each, confidences in rows
        ),
    )


def write_notes(detection: Detection, path: Path) -> None:
    write_csv(
        path,
        ["onset_s", "end_s", "note", "midi", "instrument", "confidence"],
        (
            [n.onset, n.end, note_name(n.midi), n.midi, n.instrument or UNKNOWN, n.confidence]
            for n in detection.notes
        ),
    )


def write_midi(detection: Detection, path: Path) -> None:
    """A track for each instrument, in time with the recording and with the tempo as played."""
    import mido

    beats = _beat_times(detection.notes)
    song = mido.MidiFile(ticks_per_beat=TICKS, charset="utf-8")
    song.add_track("Tempo").extend(
        mido.MetaMessage("set_tempo", tempo=round(length * 1e6), time=TICKS * (beat > 0))
        for beat, length in enumerate(np.diff(beats))
    )
    for number, name in enumerate(dict.fromkeys(note.instrument for note in detection.notes)):
        channel = CHANNELS[number % len(CHANNELS)]
        track = song.add_track(display_name(name or UNKNOWN).encode(errors="replace").decode())
        program = PROGRAMS.get(name or UNKNOWN, 0)
        track.append(mido.Message("program_change", channel=channel, program=program))
        own = [note for note in detection.notes if note.instrument == name]
        ticks = np.round(TICKS * beat_at([(note.onset, note.end) for note in own], beats))
        events = []
        for note, (first, last) in zip(own, ticks.astype(int).tolist(), strict=True):
            events += [(first, "note_on", note.midi), (max(last, first + 1), "note_off", note.midi)]
        now = 0
        for tick, kind, midi in sorted(events):  # at one tick, "note_off" sorts first
            track.append(mido.Message(kind, channel=channel, note=midi, time=tick - now))
            now = tick
    with atomic(path) as scratch:
        song.save(scratch)


def _beat_times(notes: Sequence[DetectedNote]) -> np.ndarray:
    """From 0: whatever comes before the first beat is made a whole number of beats."""
    onsets = np.sort([note.onset for note in notes])
    firsts = np.flatnonzero(np.diff(onsets, prepend=-1) > TOGETHER_S)
    if len(firsts) < FEWEST_CHORDS:
        return np.array([0, 0.5])
    beats = track_beats(onsets[firsts], np.diff(firsts, append=len(onsets))).beat_times
    period = float(np.median(np.diff(beats)))
    beats = beats[beats > period / 2]
    lead_in = np.linspace(0, beats[0], max(round(beats[0] / period), 1), endpoint=False)
    return np.concatenate([lead_in, beats])
