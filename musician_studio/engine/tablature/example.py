"""A slap line of our own, played by the synthesizer, for "Try an example"."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from musician_studio.engine.audio import write_audio
from musician_studio.engine.files import make_folder
from musician_studio.engine.tablature.line.notes import TabNote, Technique
from musician_studio.engine.tablature.line.tunings import STANDARD, USUAL_FRETS, Tuning
from musician_studio.engine.tablature.placing.fingering import finger
from musician_studio.engine.tablature.placing.rhythm import written_at
from musician_studio.engine.tablature.rendering import play
from musician_studio.engine.tablature.result import Tablature

# A word is a sixteenth: a technique and a MIDI number, "x" a ghost, "-" held, "." a rest.
# After the number may come "b1" or "b2" for a bend, "r" for its release, "v" for vibrato, and "+"
# with the second note of a double stop.
RIFF = """
    T28 -   P40 x   T28 .   x   P40   T31 H33 x   T33 P45 .   T31 P43
    T28 -   P40 x   T28 .   x   P40   T36 -   S38 -   P50 x   P45 O43
    T33 -   P45 x   T33 .   x   P45   T36 H38 x   T38 P50 .   T35 P47
    T28 -   P40 x   T31 H33 P43 H45   P43 -   T28 -   -   -   .   .
"""
TEMPO = 98.0
LEAD_IN_S = 0.4
TECHNIQUES: dict[str, Technique] = {
    "T": "thumb", "P": "pull", "F": "plain", "H": "hammer_on", "O": "pull_off", "S": "slide",
    "x": "ghost",
}  # fmt: skip


def write_example(folder: Path) -> Path:
    """The path of the recording. One that is there already is kept."""
    path = folder / "Example slap line.wav"
    make_folder(folder)
    if not path.exists():
        write_audio(path, play(compose(RIFF, TEMPO)))
    return path


def compose(riff: str, tempo: float, *, tuning: Tuning = STANDARD, steps: int = 4) -> Tablature:
    """The tab of a riff that is written like `RIFF`, with `steps` words to a beat."""
    words, step_s = riff.split(), 60 / tempo / steps
    notes, places = [], []
    for index, word in enumerate(words):
        if word[0] not in TECHNIQUES:
            continue
        held = len(re.split("[^-]", "".join(words[index + 1 :]))[0])
        onset, ghost = LEAD_IN_S + index * step_s, word == "x"
        for second, part in enumerate(word[1:].split("+")):
            marks: dict[str, Any] = {
                "bend": int(part.partition("b")[2][:1] or 0), "bend_released": "r" in part,
                "vibrato": "v" in part, "with_previous": second > 0,
            }  # fmt: skip
            notes.append(
                TabNote(
                    onset, onset + (held + 0.95) * step_s, None if ghost else int(part[:2]),
                    TECHNIQUES[word[0]], ghost_stroke="thumb" if ghost and "T" in riff else None,
                    level_db=-9.0 if ghost else 0.0, **marks,
                )
            )  # fmt: skip
            places.append(index / steps)
    beat_times = tuple(LEAD_IN_S + beat * 60 / tempo for beat in range(len(words) // steps + 2))
    tab = Tablature(None, "Riff", beat_times[-1], (), tuning, tempo=tempo, beat_times=beat_times)
    return written_at(tab, finger(notes, tuning, USUAL_FRETS), places)
