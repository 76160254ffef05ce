"""Marks on engraved notes, each with a shape of its own as well as a colour."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QByteArray, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QImage, QPainter, QPainterPath, QPen, QPolygonF, QTransform
from PySide6.QtSvg import QSvgRenderer

from musician_studio.app.theme import Colours
from musician_studio.engine.engraving import Line

SIGNS = ("wrong", "missing", "early", "late", "sharp", "flat", "loud", "soft", "unsure")
SIGN_SIZE, SIGN_STEP = 1.25, 1.6  # in staff spaces, like all below
MOST_STACKED = 3
WORD_SIZE = 1.9
INK_PX = 4  # to a staff space, in the picture by which marks keep clear of the music
TRIANGLES = {"early": (-1, 0), "late": (1, 0), "sharp": (0, -1), "flat": (0, 1)}

# Verovio leaves room for words as wide as Times sets them.
QFont.insertSubstitutions("Times New Roman", ["Liberation Serif", "Nimbus Roman", "FreeSerif"])


@dataclass(frozen=True)
class PageNote:
    """One playing of a written note, which is found by its `position` and `midi`.

    `start` and `end` are seconds on the timeline, or None if it was never reached. `signs` are out
    of `SIGNS`; the first colours the note, unless `colour` does. `words` go under the staff.
    """

    position: float
    midi: int
    start: float | None
    end: float | None
    grace: bool = False
    signs: tuple[str, ...] = ()
    colour: str = ""
    words: str = ""
    tip: str = ""


@dataclass(frozen=True)
class HeadMark:
    """All that is drawn at one note head."""

    head: str
    colour: str
    signs: tuple[str, ...]
    words: str


def sign_colour(sign: str, theme: Colours) -> str:
    """Timing is orange or blue as in the plots, pitch purple, and loudness green."""
    return {
        "early": theme.early, "late": theme.late, "sharp": theme.pitch, "flat": theme.pitch,
        "loud": theme.good, "soft": theme.good, "wrong": theme.wrong, "missing": theme.wrong,
    }.get(sign, theme.neutral)  # fmt: skip


def draw_sign(painter: QPainter, sign: str, middle: QPointF, size: float, theme: Colours) -> None:
    colour = QColor(sign_colour(sign, theme))
    painter.save()
    painter.translate(middle)
    painter.scale(size / 2, size / 2)
    painter.setPen(QPen(colour, 0.42, c=Qt.PenCapStyle.RoundCap))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    if sign in TRIANGLES:
        x, y = TRIANGLES[sign]
        corners = ((x, y), (y - 0.8 * x, x - 0.8 * y), (-y - 0.8 * x, -x - 0.8 * y))
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(colour)
        painter.drawPolygon(QPolygonF([QPointF(*corner) for corner in corners]))
    elif sign == "missing":
        painter.drawEllipse(QPointF(), 0.8, 0.8)
    elif sign == "unsure":
        painter.fillPath(_lettering("?", 3.0, bold=True).translated(-0.8, 1.1), colour)
    else:
        strokes = {"wrong": ((0.8, 0.8), (0.8, -0.8)), "loud": ((0.9, 0), (0, 0.9))}
        for across, down in strokes.get(sign, ((0.9, 0),)):
            painter.drawLine(QPointF(across, down), QPointF(-across, -down))
    painter.restore()


class MarkedLine:
    """A line with its marks, placed clear of the music."""

    def __init__(self, line: Line, marks: Sequence[HeadMark], theme: Colours) -> None:
        self.line, self._marks, self._theme = line, marks, theme
        colours = {mark.head: mark.colour for mark in marks if mark.colour}
        self._music = QSvgRenderer(QByteArray(line.svg(theme.text, colours)))
        self._signs: list[tuple[str, QPointF]] = []
        self._words: list[tuple[QPainterPath, str]] = []
        if any(mark.signs or mark.words for mark in marks):
            self._place_marks()

    def draw(self, painter: QPainter) -> None:
        """In staff spaces, from the line's top left corner."""
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._music.render(painter, QRectF(0, 0, self.line.width, self.line.height))
        for sign, middle in self._signs:
            draw_sign(painter, sign, middle, SIGN_SIZE, self._theme)
        for words, colour in self._words:
            painter.fillPath(words, QColor(colour or self._theme.text))

    def _place_marks(self) -> None:
        """Signs go over the top staff and under any other; a chord's notes share one stack."""
        tops, bottoms = self._outline()
        stacks: dict[tuple[int, bool], tuple[float, set[str]]] = {}
        for mark in sorted(self._marks, key=lambda mark: self.line.heads[mark.head].x):
            head = self.line.heads[mark.head]
            near = (key for key, (x, _) in stacks.items() if abs(x - head.x) < SIGN_SIZE)
            key = next(
                (k for k in near if k[1] == bool(head.staff)), (len(stacks), bool(head.staff))
            )
            if mark.signs:
                stacks.setdefault(key, (head.x, set()))[1].update(mark.signs)
            if mark.words:
                words = _lettering(mark.words, WORD_SIZE, italic=True).translated(head.x - 0.6, 0)
                box = words.boundingRect()
                under = _columns(box.left() - 0.4, box.right())
                y = bottoms[under].max(initial=0) + 0.4 - box.top()
                bottoms[under] = y + box.bottom()
                self._words.append((words.translated(0, y), mark.colour))
        for (_, is_under), (x, signs) in stacks.items():
            beside = _columns(x - SIGN_SIZE / 2, x + SIGN_SIZE / 2)
            edge = bottoms[beside].max(initial=0) if is_under else tops[beside].min(initial=1e3)
            for place, sign in enumerate(sorted(signs, key=SIGNS.index)[:MOST_STACKED]):
                away = 1.2 + place * SIGN_STEP
                self._signs.append((sign, QPointF(x, edge + (away if is_under else -away))))

    def _outline(self) -> tuple[np.ndarray, np.ndarray]:
        """The top and the bottom of the ink, column by column."""
        size = (round(INK_PX * self.line.width), round(INK_PX * self.line.height))
        image = QImage(*size, QImage.Format.Format_Alpha8)
        image.fill(0)
        with QPainter(image) as painter:
            self._music.render(painter)
        pixels = np.frombuffer(image.constBits(), np.uint8).reshape(size[1], -1)
        inked, rows = pixels[:, : size[0]] > 16, np.arange(size[1])[:, None] / INK_PX
        top, bottom = self.line.staves[0][0], self.line.staves[-1][1]
        return (
            np.minimum(np.where(inked, rows, top).min(axis=0), top),
            np.maximum(np.where(inked, rows, bottom).max(axis=0), bottom),
        )


def _columns(left: float, right: float) -> slice:
    return slice(max(int(left * INK_PX), 0), int(right * INK_PX) + 1)


def _lettering(text: str, size: float, *, bold: bool = False, italic: bool = False) -> QPainterPath:
    """As outlines, which scale to any size."""
    font = QFont()
    font.setPixelSize(100)
    font.setBold(bold)
    font.setItalic(italic)
    path = QPainterPath()
    path.addText(0, 0, font, text)
    return QTransform.fromScale(size / 100, size / 100).map(path)
