"""The four views of a correction, for the tab and for the exported picture."""

from __future__ import annotations

import numpy as np

from musician_studio.app.theme import colours
from musician_studio.app.timeline import Timeline
from musician_studio.app.views import (
    CurveLayer,
    Dot,
    DotsLayer,
    Mark,
    MarksLayer,
    NoteBox,
    PianoRoll,
    SpectrogramView,
    TimeView,
    ViewStack,
)
from musician_studio.app.views.note_marks import sign_colour
from musician_studio.engine.correction import Correction
from musician_studio.engine.correction.notes.findings import TakeNote
from musician_studio.engine.correction.page import signs_of
from musician_studio.engine.correction.plots import OnsetStrength, bar_lines, note_spans
from musician_studio.engine.correction.wording.phrases import played_name, written_name

MEASURES = {
    "timing": "Timing", "slips": "Slips alone", "tempo": "Tempo", "cents": "Pitch",
    "db": "Loudness",
}  # fmt: skip
TITLES = {
    "timing": "Timing: ms behind (+) or ahead of (−) an even tempo",
    "slips": "Slips: ms late (+) or early (−)",
    "tempo": "Tempo: quarter notes a minute",
    "cents": "Pitch: cents sharp (+) or flat (−)",
    "db": "Loudness: dB",
}
IN_TUNE_CENTS = 3
FLAGS = {"cents": ("sharp", "flat"), "db": ("loud", "soft")}
# So that small faults look small.
LEAST_SPANS = {"timing": 120, "slips": 120, "tempo": 20, "cents": 60, "db": 16}


def fault_colour(note: TakeNote, among: tuple[str, ...] = ()) -> str:
    """That of its first sign, or of its first `among` these. Grey for none."""
    signs = (sign for sign in signs_of(note) if sign in among or not among)
    return sign_colour(next(signs, ""), colours())


def describe(note: TakeNote) -> str:
    """Two lines: which note, and how it was played."""
    perhaps = "perhaps " * note.unsure
    facts = {"unplayed": ["not played"], "missing": [f"{perhaps}not heard"]}.get(note.status, [])
    if note.played_midi is not None:
        facts.append(f"{perhaps}played as {played_name(note)}")
    if note.pinned:
        facts.append("as you meant it")
    elif note.doubtful:
        facts.append("its start is unsure")
    elif note.slip_ms is not None:
        slip = round(note.slip_ms)
        facts.append(f"{abs(slip)} ms {'late' if slip > 0 else 'early'}" if slip else "on time")
    if note.slip_cents is not None:
        cents = round(note.slip_cents)
        side = "sharp" if cents > 0 else "flat"
        facts.append(f"{abs(cents)} cents {side}" if abs(cents) > IN_TUNE_CENTS else "in tune")
    facts += [f"{abs(note.slip_db or 0):.0f} dB too {f}" for f in note.flags if f in FLAGS["db"]]
    if note.status_unsure and note.status == "played":
        facts.append("hard to make out")
    return f"{written_name(note)} in bar {note.bar}, beat {note.beat:.3g}\n{', '.join(facts)}"


class CorrectionPlots:
    """`heard`, `boxed` and `dotted` give the index of the note behind each mark, box and dot."""

    def __init__(self, timeline: Timeline, stack: ViewStack) -> None:
        self._timeline = timeline
        self.measure = "timing"
        self.bars: list[tuple[float, str]] = []
        self.heard: list[int] = []
        self.boxed: list[int] = []
        self.dotted: list[int] = []
        self.roll = stack.add(PianoRoll(timeline), 5)
        self.spectrogram = stack.add(SpectrogramView(timeline), 5)
        self.strength = stack.add(TimeView(timeline), 3)
        self.curves = stack.add(TimeView(timeline), 7)
        self.spectrogram.marks.draggable = True
        self.strength.set_y_range(0, 1.25, ticks=())
        self._envelope = self.strength.add(CurveLayer(width=1, fill=0))
        self._candidates = self.strength.add(DotsLayer(pickable=False))
        self.onsets = (self.spectrogram.marks, self.strength.add(MarksLayer(draggable=True)))
        self._bars = self.curves.add(MarksLayer())
        self.teacher = self.curves.add(CurveLayer(dashed=True))
        self.intention = self.curves.add(CurveLayer())
        self.dots = self.curves.add(DotsLayer())
        self._shown_strength: object = None
        timeline.range_changed.connect(self._fit_curves)
        timeline.range_changed.connect(self._explain_onsets)

    def show_result(self, result: Correction) -> None:
        theme = colours()
        by_onset = {n.onset: i for i, n in enumerate(result.notes) if n.onset is not None}
        self.heard = [by_onset[onset] for onset in sorted(by_onset)]
        marks = [self._mark(result.notes[index]) for index in self.heard]
        for layer in self.onsets:
            layer.set_items(marks)
        self._explain_onsets()
        lowest = min(note.midi for note in result.notes) + result.transposition
        self.spectrogram.set_lowest(lowest)
        bars = self.bars = bar_lines(result)
        self.roll.bars.set_items([Mark(time, theme.grid, number) for time, number in bars])
        self._bars.set_items([Mark(time, theme.grid) for time, _ in bars])
        self._show_notes(result)
        self._show_curves(result)

    def show_strength(self, strength: OnsetStrength | None) -> None:
        theme = colours()
        if self._shown_strength == (strength, theme):
            return
        self._shown_strength = (strength, theme)
        self.strength.set_title("Onset strength", [(theme.text, "candidates")])
        values = strength.values if strength else np.zeros(0)
        times = np.arange(len(values)) * (strength.step_s if strength else 1)
        self._envelope.set_curve(times, values, theme.neutral)
        peaks = strength.candidates.tolist() if strength else []
        self._candidates.set_items(
            [Dot(times[i], values[i], theme.text, radius=1.5) for i in peaks]
        )

    def select(self, result: Correction, index: int | None) -> None:
        onset = None if index is None else result.notes[index].onset
        self.roll.notes.select([i for i, note in enumerate(self.boxed) if note == index])
        for layers, notes in ((self.onsets, self.heard), ((self.dots,), self.dotted)):
            for layer in layers:
                layer.select([i for i, n in enumerate(notes) if result.notes[n].onset == onset])

    def _explain_onsets(self) -> None:
        how = "zoom in to move one" if self.spectrogram.marks.crowded else "drag one to move it"
        self.spectrogram.set_title("Spectrogram", [(colours().good, f"onsets: {how}")])

    def _mark(self, note: TakeNote) -> Mark:
        return Mark(note.onset or 0, colours().good, doubtful=note.doubtful, tip=describe(note))

    def _show_notes(self, result: Correction) -> None:
        theme, boxes, self.boxed = colours(), [], []
        for index, (start, end) in enumerate(note_spans(result).tolist()):
            note = result.notes[index]
            if np.isnan(start) or np.isnan(end):
                continue
            tip = describe(note)
            if note.status == "played":
                boxes.append(
                    NoteBox(start, end, note.midi, fault_colour(note), "", note.unsure, tip)
                )
            else:
                boxes.append(
                    NoteBox(start, end, note.midi, fault_colour(note), doubtful=True, tip=tip)
                )
            if note.played_midi is not None:
                boxes.append(
                    NoteBox(start, end, note.played_midi, fault_colour(note), "", note.unsure, tip)
                )
            self.boxed += [index] * (len(boxes) - len(self.boxed))
        used = {sign for note in result.notes for sign in signs_of(note)}
        kinds = (("early",), ("late",), *FLAGS.values(), ("wrong", "missing"))
        legend = [(sign_colour(k[0], theme), " or ".join(k)) for k in kinds if used & set(k)]
        if "unsure" in used:
            legend.append(("", "hollow: unsure"))
        self.roll.set_title("Score" if result.score else "Notes as heard", legend)
        self.roll.set_notes(boxes)

    def _show_curves(self, result: Correction) -> None:
        """A chord has one time, but each of its notes has a pitch and a loudness."""
        theme, places = colours(), self.heard
        if self.measure in FLAGS:
            measured = enumerate(getattr(note, self.measure) for note in result.notes)
            places = [index for index, value in measured if value is not None] or places
        notes = [result.notes[index] for index in places]

        def column(field: str) -> np.ndarray:
            return np.array([getattr(note, field) for note in notes], float)

        onset, steady, meant = column("onset"), column("steady"), column("meant")
        none, level = np.full(len(notes), np.nan), np.zeros(len(notes))
        values, curve, teacher = {
            "timing": [1000 * (times - steady) for times in (onset, meant, column("reference"))],
            "slips": [1000 * (onset - meant), level, none],
            "tempo": [none, column("tempo"), none],
            "cents": [column("cents"), column("meant_cents"), none],
            "db": [column("db"), column("meant_db"), none],
        }[self.measure]
        restarts = (
            np.flatnonzero((np.diff(column("passage")) != 0) | (column("pause")[1:] != 0)) + 1
        )
        for layer, line, colour in (
            (self.intention, curve, theme.text if curve is not level else theme.grid),
            (self.teacher, teacher, theme.good),
        ):
            times = np.insert(onset, restarts, onset[restarts])
            layer.set_curve(times, np.insert(line, restarts, np.nan), colour)
        flags = FLAGS.get(self.measure, ("early", "late"))
        known = np.flatnonzero(np.isfinite(values))
        self.dotted = [places[i] for i in known]
        self.dots.set_items(
            [
                Dot(
                    onset[i], values[i], fault_colour(notes[i], flags), curve[i],
                    notes[i].doubtful, square=notes[i].pinned, tip=describe(notes[i]),
                )
                for i in known
            ]
        )  # fmt: skip
        self._extent = (onset, np.array([values, curve, teacher]))
        legend = [(theme.text, "what you meant")] if self.measure in ("timing", *FLAGS) else []
        if np.isfinite(teacher).any():
            legend.append((theme.good, "your teacher"))
        self.curves.set_title(TITLES[self.measure], legend)
        self._fit_curves()

    def _fit_curves(self) -> None:
        """To the notes in sight, so that zooming in shows the slips on a wide rubato."""
        if not self.heard:
            return
        times, lines = self._extent
        first, last = np.searchsorted(times, (self._timeline.start, self._timeline.end))
        values = lines[:, max(first - 1, 0) : last + 1]
        if np.isfinite(values).any():
            low, high = np.nanmin(values), np.nanmax(values)
            half = max(1.2 * (high - low), LEAST_SPANS[self.measure]) / 2
            self.curves.set_y_range((low + high) / 2 - half, (low + high) / 2 + half)
