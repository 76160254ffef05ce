"""Planning the bow: when each note sounds, and how it is joined to its neighbours."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from musician_studio.engine.violin.model.controls import Controls
from musician_studio.engine.violin.model.marks import Mark
from musician_studio.engine.violin.model.notes import PhraseNote
from musician_studio.engine.violin.playing.phrasing import Shape, shapes

TOUCHING_S = 0.04  # notes with less between them follow on without a rest
LONGEST_GAP_S = 0.11
STACCATO_SHARE = 0.5
SHORTEST_STROKE_S = 0.03
BOUNCE_S = 0.085  # for which a thrown bow stays on the string
LONGEST_BOUNCED_S = 0.7  # a longer note is held, even in a spiccato passage
QUICKEST_BOWED_S = 0.16  # a recorded legato that is quicker stays slurred under any mark
CHORD_BREAK_S = 0.08  # a bow reaches two strings at a time, so larger chords start from below
PLUCKED_CHORD_S = 0.015  # from string to string


@dataclass
class Stroke:
    """One note under the bow. `before` and `after` are the pitches that it touches, if any."""

    note: PhraseNote
    mark: Mark
    onset: float
    duration: float
    shape: Shape
    voices: int = 1
    before: int | None = None
    after: int | None = None
    slurred_in: bool = False
    slurred_out: bool = False
    slid_in: bool = False  # the note before it has slid to its pitch
    slide_out: float = 0.0  # the `Shape.slide` of the note after it
    bow_age_s: float = 0.0  # how long the same bow has been moving when the note starts

    def has(self, technique: str) -> bool:
        return technique in self.note.techniques

    @property
    def bounces(self) -> bool:
        is_free = not (self.slurred_in or self.slurred_out or self.has("pizzicato"))
        return self.has("spiccato") and is_free and self.note.duration <= LONGEST_BOUNCED_S


def plan_strokes(
    notes: Sequence[PhraseNote], marks: Sequence[Mark], controls: Controls
) -> list[Stroke]:
    """In order of the written onsets, whatever the marks."""
    order = sorted(range(len(notes)), key=lambda index: (notes[index].onset, notes[index].midi))
    notes, marks = [notes[index] for index in order], [marks[index] for index in order]
    amount = 0 if any(note.bend for note in notes) else controls.phrasing  # a player's own stays
    strokes = [
        Stroke(n, mark, n.onset + s.onset_s, n.duration + s.end_s - s.onset_s, s)
        for n, mark, s in zip(notes, marks, shapes(notes, marks, amount, controls.seed))
    ]
    _join(strokes)
    for _, together in groupby(strokes, key=lambda stroke: round(stroke.note.onset, 3)):
        _spread(list(together))
    for stroke in strokes:
        stroke.duration = max(_bowed_s(stroke), SHORTEST_STROKE_S)
    return strokes


def _bowed_s(stroke: Stroke) -> float:
    duration = stroke.duration
    if stroke.bounces:
        return min(BOUNCE_S, 0.6 * duration)
    if stroke.note.staccato:
        return duration * (0.8 if stroke.has("tenuto") else STACCATO_SHARE)
    if stroke.slurred_out or stroke.has("tenuto") or stroke.note.slide_to:
        return duration
    gap = min(stroke.mark.gap * duration, LONGEST_GAP_S) * (stroke.after is not None)
    return duration - max(gap, stroke.shape.breath_s)


def _join(strokes: list[Stroke]) -> None:
    """Each note follows on from the nearest pitch that ends where it starts."""
    by_end = sorted(strokes, key=lambda stroke: stroke.note.end)
    ends = [stroke.note.end for stroke in by_end]
    for stroke in strokes:
        note = stroke.note
        first, last = (bisect_left(ends, note.onset + side) for side in (-TOUCHING_S, TOUCHING_S))
        near = [s for s in by_end[first:last][-8:] if s.after is None and s.note.onset < note.onset]
        if not near:
            continue
        before = min(
            near,
            key=lambda s: (
                -round(s.note.end, 2),
                abs((s.note.slide_to or s.note.midi) - note.midi),
            ),
        )
        before.after, stroke.before = note.midi, before.note.midi
        before.slide_out = stroke.shape.slide
        stroke.slid_in = before.note.slide_to == note.midi
        if _is_slurred(before, stroke):
            before.slurred_out = stroke.slurred_in = True
            before.duration = stroke.onset - before.onset
            stroke.bow_age_s = before.bow_age_s + before.duration


def _is_slurred(before: Stroke, stroke: Stroke) -> bool:
    if before.note.staccato or any(s.has("pizzicato") for s in (before, stroke)):
        return False
    if stroke.has("legato"):  # only heard as joined: a mark that bites takes a new bow
        is_quick = min(before.note.duration, stroke.note.duration) < QUICKEST_BOWED_S
        return is_quick or stroke.mark.gap == 0 or stroke.note.slurred
    return stroke.note.slurred or stroke.slid_in


def _spread(chord: list[Stroke]) -> None:
    for stroke in chord:
        stroke.voices = min(len(chord), 2)
    if chord[0].has("pizzicato"):
        for string, stroke in enumerate(chord[:4]):
            stroke.onset += string * PLUCKED_CHORD_S
        return
    if len(chord) <= 2:
        return
    delay = min(CHORD_BREAK_S, min(stroke.duration for stroke in chord) / 3)
    for stroke in chord[:-2]:
        if stroke.note.duration <= chord[-1].note.duration:  # a longer note is a voice of its own
            stroke.duration, stroke.after, stroke.slurred_out = 2 * delay, None, False
    for stroke in chord[2:]:
        stroke.onset += delay
        stroke.duration -= delay
