"""A take's notes as marks on the page, on the screen and on paper."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from musician_studio.app.tabs.practice.plots import describe
from musician_studio.app.theme import LIGHT, Colours, blend, colours
from musician_studio.app.views import PageNote
from musician_studio.app.views.note_marks import SIGNS, draw_sign
from musician_studio.app.views.page_pdf import write_pdf
from musician_studio.engine.correction import Correction
from musician_studio.engine.correction.page import sheet_of, signs_of
from musician_studio.engine.correction.plots import note_spans
from musician_studio.engine.correction.wording import advice
from musician_studio.engine.correction.wording.phrases import played_name
from musician_studio.engine.pitches import note_name
from musician_studio.engine.progress import Progress

SIGN_PX, GAP_PX = 9, 12


def page_notes(result: Correction, theme: Colours) -> list[PageNote]:
    """One for each of the result's. What was not played is faint; stray keys are named."""
    faint, notes = blend(theme.text, theme.plot, 0.6), []
    extra: dict[tuple[int, int], list[str]] = {}
    for key in result.extra_notes:
        extra.setdefault((key.passage, key.event), []).append(f"+{note_name(key.midi)}")
    for note, (start, end) in zip(result.notes, note_spans(result).tolist()):
        signs = signs_of(note)
        colour = faint if note.status == "unplayed" else theme.good if note.put_right else ""
        added = [] if note.unsure else extra.pop((note.passage, note.event), [])
        words = " ".join([played_name(note)] * ("wrong" in signs) + added)
        heard = None if math.isnan(start) else start
        until = heard if math.isnan(end) else end
        place = (note.position, note.midi, heard, until, note.grace)
        notes.append(PageNote(*place, signs, colour, words, describe(note)))
    return notes


def print_page(result: Correction, path: Path, progress: Progress) -> None:
    """Call it through `work.export_pdf`."""
    said = advice(result)
    paragraphs = [
        " ".join((f"{Path(result.source).stem}: {said.headline}", *said.praise, *said.patterns)),
        *(f"{passage.title}: {passage.fault}" for passage in said.passages),
    ]
    write_pdf(sheet_of(result), page_notes(result, LIGHT), path, paragraphs, progress=progress)


class Legend(QWidget):
    """The signs that are on the page, and what they mean."""

    def __init__(self) -> None:
        super().__init__()
        self.signs: list[str] = []
        small = self.font()
        small.setPointSizeF(small.pointSizeF() * 0.9)
        self.setFont(small)
        self.setMinimumHeight(self.fontMetrics().height())

    def show_signs(self, notes: Sequence[PageNote]) -> None:
        used = {sign for note in notes for sign in note.signs}
        self.signs = [sign for sign in SIGNS if sign in used]
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, widths = colours(), [self.fontMetrics().horizontalAdvance(s) for s in self.signs]
        spare = self.width() - sum(widths) - len(widths) * (SIGN_PX + 4)
        gap = min(GAP_PX, spare / max(len(widths), 1))
        x = max(spare - gap * (len(widths) - 1), 0)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(theme.muted))
            for sign, width in zip(self.signs, widths):
                middle = QPointF(x + SIGN_PX / 2, self.height() / 2)
                draw_sign(painter, sign, middle, SIGN_PX, theme)
                place = QRectF(x + SIGN_PX + 4, 0, width + 2, self.height())
                painter.drawText(place, Qt.AlignmentFlag.AlignVCenter, sign)
                x += SIGN_PX + 4 + width + gap
