"""MIDI whose tempo follows the playing beat by beat, so that its bars line up in an editor."""

from __future__ import annotations

import io
from itertools import pairwise

import mido
import numpy as np

from musician_studio.engine.dsp.beats import swung
from musician_studio.engine.tablature.line.notes import BassLine
from musician_studio.engine.tablature.notation.bars import MARKS, program

TICKS_IN_QUARTER = 480
GHOST_VELOCITY, GHOST_TICKS = 25, 30
LONGEST_QUARTER_US = 0xFFFFFF
WORDS = {"ghost": "x", "hammer_on": "h", "pull_off": "p", "slide": "sl"}


def midi(tab: BassLine) -> bytes:
    """A ghost is a short, soft open string. Marks are text events."""

    def tick(quarters: float) -> int:
        beats = swung(quarters / tab.quarters_in_beat, tab.swing, tab.long_share)
        return round(float(beats) * tab.quarters_in_beat * TICKS_IN_QUARTER)

    top, bottom = tab.metre
    conductor = [
        (0, mido.MetaMessage("track_name", name=tab.printable_title)),
        (0, mido.MetaMessage("time_signature", numerator=top, denominator=bottom)),
    ]
    last = max((note.beat for note in tab.notes), default=0) / tab.quarters_in_beat
    for beat, seconds in enumerate(np.diff(tab.beat_times)[: int(last) + 1]):
        quarter_us = int(np.clip(1e6 * seconds / tab.quarters_in_beat, 1, LONGEST_QUARTER_US))
        change = mido.MetaMessage("set_tempo", tempo=quarter_us)
        conductor.append((tick(beat * tab.quarters_in_beat), change))

    bass = [
        (0, mido.MetaMessage("track_name", name="Bass")),
        (0, mido.Message("program_change", program=program(tab))),
    ]
    starts = [tick(note.beat) for note in tab.notes]
    for note, start, limit in zip(tab.notes, starts, [*starts[1:], np.inf]):
        pitch, stop = note.midi, tick(note.beat + note.beats)
        velocity = int(np.clip(108 + 2.5 * note.level_db, 50, 120))
        if pitch is None:
            pitch, velocity, stop = (
                tab.open_string(note.string),
                GHOST_VELOCITY,
                start + GHOST_TICKS,
            )
        if mark := MARKS.get(note.stroke or "", "") + WORDS.get(note.technique, ""):
            bass.append((start, mido.MetaMessage("text", text=mark)))
        bass.append((start, mido.Message("note_on", note=pitch, velocity=velocity)))
        bass.append((int(min(stop, limit)), mido.Message("note_off", note=pitch)))

    file = mido.MidiFile(ticks_per_beat=TICKS_IN_QUARTER, charset="utf-8")
    for events in (conductor, bass):
        events.sort(key=lambda event: event[0])
        steps = (after - before for before, after in pairwise([0, *(at for at, _ in events)]))
        file.tracks.append(
            mido.MidiTrack(message.copy(time=step) for (_, message), step in zip(events, steps))
        )
    content = io.BytesIO()
    file.save(file=content)
    return content.getvalue()
