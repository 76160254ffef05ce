"""The networks, judged by the notes that the engine makes of them."""

from __future__ import annotations

from collections import Counter, defaultdict

import numpy as np

from musician_studio.engine.progress import ignore
from musician_studio.engine.tablature.hearing.frames import Signal
from musician_studio.engine.tablature.hearing.notes import hear
from musician_studio.engine.tablature.line.notes import TabNote, second_note
from musician_studio.engine.tablature.line.tunings import TUNINGS, reach
from training.recipes.bass.examples import NO_PITCH, Played, example
from training.run import Example, Figures, Source

TAKES = 160
WITHIN_S = 0.05


def figures(source: Source) -> Figures:
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for take in source.examples("takes", example, TAKES):
        counts["in a band" if take["band"][0] else "alone"].update(count(take))
    return {
        f"{company}: {name}": tally[name] / tally[f"{name}, of"]
        for company, tally in sorted(counts.items())
        for name in tally
        if tally.get(f"{name}, of")
    }


def count(take: Example) -> Counter[str]:
    """For each figure, how many were right, and of how many."""
    tally: Counter[str] = Counter()

    def add(name: str, right: float, of: float = 1) -> None:
        tally.update({name: int(right), f"{name}, of": int(of)})

    signal, played = (
        Signal.of(take["sound"].astype(np.float32)),
        [Played(*r) for r in take["notes"]],
    )
    hearing = hear(signal, reach(TUNINGS["five-string"], 24), None, ignore)
    notes = hearing.notes
    add("band or not", hearing.band == take["band"][0])
    add("notes, F", 0, len(played))
    for index, note in enumerate(notes):
        if note.with_previous:
            continue
        true = next((each for each in played if _is_same(each, note, hearing.sharpness)), None)
        add("notes, F", 2 * bool(true))
        add("right notes doubted" if true else "wrong notes doubted", note.doubtful)
        if true is None or note.midi is None:
            continue
        played.remove(true)
        for name, found, there in (
            ("double stops", second_note(notes, index) is not None, true.second != NO_PITCH),
            ("bends", note.bend > 0, true.bend > 0),
            ("vibrato", note.vibrato, true.vibrato > 0),
        ):
            add(f"{name} found", found and there, there)
            add(f"{name} written rightly", found and there, found)
    return tally


def _is_same(true: Played, note: TabNote, sharpness: float) -> bool:
    midi = NO_PITCH if note.midi is None else note.midi + sharpness
    return abs(true.onset - note.onset) < WITHIN_S and abs(true.midi - midi) < 0.5
