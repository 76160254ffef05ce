"""The notes and their marks: on the engraved page or, where there is none, in a piano roll."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

from PySide6.QtCore import QObject, Signal

from musician_studio.app.tabs.state import TabState
from musician_studio.app.theme import colours
from musician_studio.app.views import Mark, NoteBox, PageNote, PianoRoll, ScorePage, ViewStack
from musician_studio.engine.engraving import Sheet
from musician_studio.engine.pitches import note_name
from musician_studio.engine.violin import ViolinPerformance
from musician_studio.engine.violin.exports import has_page, heads_of, score_of, sheet_of, words_of
from musician_studio.engine.violin.model.notes import PhraseNote

SERIES = {
    "feroce": 1, "marcato": 0, "dolce": 2, "espressivo": 3, "leggiero": 4,
    "original": 7, "remade": 3, "transposed": 4,
}  # fmt: skip
TAUGHT_SERIES = (5, 6, 3, 4)
READABLE_NOTES = 48


def colour_of(name: str | None, result: ViolinPerformance | None) -> str:
    """A mark or a version keeps its colour in every view. A plain note has none."""
    key = (name or "").casefold()
    taught = [mark.name.casefold() for mark in result.taught] if result else []
    if key in taught:
        return colours().of(TAUGHT_SERIES[taught.index(key) % len(TAUGHT_SERIES)])
    return colours().of(SERIES[key]) if key in SERIES else ""


class Notation(QObject):
    note_clicked = Signal(int)
    clicked = Signal()  # beside the notes
    view_changed = Signal()

    def __init__(self, state: TabState[ViolinPerformance], views: ViewStack) -> None:
        super().__init__(views)
        self._state, self._views = state, views
        self.page = views.add(ScorePage(state.timeline, whole_bars=False), 13)
        self.roll = views.add(PianoRoll(state.timeline), 9)
        self.is_engraved = False
        self._source: object = None
        self._failed: object = None
        self._heads: tuple[Sheet | None, list[str]] = (None, [])
        self.page.note_clicked.connect(self.note_clicked)
        self.page.clicked.connect(self.clicked)
        self.page.failed.connect(self._fall_back)
        self.page.jobs.changed.connect(self._follow_sheet)
        self.roll.notes.clicked.connect(self.note_clicked)
        self.roll.clicked.connect(lambda *_: self.clicked.emit())

    def show(self, result: ViolinPerformance) -> None:
        source = self._state.document, result.text, score_of(result), result.part
        self.is_engraved = source != self._failed and has_page(result)
        if source != self._source:
            self._source, self._heads = source, (None, [])
            self.page.set_sheet(partial(sheet_of, result) if self.is_engraved else None)
            if not self.is_engraved and result.notes:
                self._state.timeline.show_first([n.onset for n in result.notes], READABLE_NOTES)
        self.page.setVisible(self.is_engraved)
        self.roll.setVisible(bool(result.notes) and not self.is_engraved)
        self._views.show_scroll_bar(self.roll.isVisibleTo(self._views))
        self._show_page(result) if self.is_engraved else self._show_roll(result)
        self.view_changed.emit()

    def select(self, indexes: Sequence[int]) -> None:
        self.page.select(indexes)
        self.roll.notes.select([] if self.is_engraved else indexes)

    def with_same_heads(self, indexes: Sequence[int]) -> list[int]:
        """A mark stands on the page, so it holds for an ornament's notes and for a repeat too."""
        heads = self._heads[1]
        chosen = {heads[index] for index in indexes if index < len(heads)} - {""}
        return sorted({*indexes, *(index for index, head in enumerate(heads) if head in chosen)})

    def _follow_sheet(self) -> None:
        result, sheet = self._state.result, self.page.sheet
        if result and self.is_engraved and sheet and sheet is not self._heads[0]:
            self._heads = sheet, heads_of(sheet, result.notes)
            self._show_page(result)

    def _fall_back(self, reason: str) -> None:
        self._failed, self._source = self._source, None
        self._state.messages.warn(
            f"The score cannot be engraved, so a piano roll is shown. {reason}"
        )
        if self._state.result:
            self.show(self._state.result)

    def _show_page(self, result: ViolinPerformance) -> None:
        heads = self._heads[1]
        words = words_of(result, heads) if heads else [""] * len(result.notes)
        tints = {mark: colour_of(mark, result) for mark in {note.mark for note in result.notes}}
        notes = []
        for note, said in zip(result.notes, words):
            position, midi, grace = note.written or (-1.0, 0, False)
            notes.append(
                PageNote(
                    position,
                    midi,
                    note.onset,
                    note.end,
                    grace,
                    (),
                    tints[note.mark],
                    said,
                    _tip(note),
                )
            )
        self.page.set_notes(notes)

    def _show_roll(self, result: ViolinPerformance) -> None:
        one_voice = all(a.end <= b.onset + 1e-6 for a, b in pairwise(result.notes))  # names collide
        used = dict.fromkeys(note.mark for note in result.notes)
        tints = {mark: colour_of(mark, result) or colours().neutral for mark in used}
        self.roll.set_notes(
            [
                NoteBox(
                    n.onset,
                    n.end,
                    n.midi,
                    tints[n.mark],
                    note_name(n.midi) * one_voice,
                    tip=_tip(n),
                )
                for n in result.notes
            ]
        )
        bows = [n.onset for n in result.notes if not n.slurred and "legato" not in n.techniques]
        self.roll.bars.set_items([Mark(time, colours().grid) for time in dict.fromkeys(bows)])
        legend = [(colour, mark or "unmarked") for mark, colour in tints.items()]
        self.roll.set_title("Notes", [*legend, ("", "A line is a new bow")])


def _tip(note: PhraseNote) -> str:
    signs = {"slurred": note.slurred, "accent": note.accent, "staccato": note.staccato}
    signs |= {"trill": note.trill > 0, **dict.fromkeys(note.techniques, True)}
    return ", ".join([note.mark or "unmarked", *(sign for sign, has in signs.items() if has)])
