"""The shapes of a laid-out tab, painted in the theme's colours."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPainterPath, QPen

from musician_studio.app.theme import blend, colours
from musician_studio.engine.pitches import note_name
from musician_studio.engine.tablature import Tablature
from musician_studio.engine.tablature.line.notes import TabNote
from musician_studio.engine.tablature.notation.staff import Dot, Line, Shape, Text

TECHNIQUES = {
    ("thumb", None): "Thumb",
    ("pull", None): "Pull",
    ("plain", None): "Fingers or pick",
    ("ghost", "thumb"): "Ghost, thumb",
    ("ghost", "pull"): "Ghost, pull",
    ("ghost", None): "Ghost",
    ("hammer_on", None): "Hammer-on",
    ("pull_off", None): "Pull-off",
    ("slide", None): "Slide",
}


def inks() -> dict[str, str]:
    theme = colours()
    return {
        "ink": theme.text, "faint": theme.neutral, "doubt": theme.warning,
        "thumb": theme.of(0), "pull": theme.of(1), "plain": theme.of(2),
    }  # fmt: skip


def describe(tab: Tablature, note: TabNote) -> str:
    bar, within = divmod(note.beat, tab.quarters_in_bar)
    beat = within / tab.quarters_in_beat if tab.quarters_in_beat > 1 else within * tab.metre[1] / 4
    whole, part = divmod(round(beat * 72), 72)
    text = f"Bar {bar + 1:.0f}, beat {whole + 1}" + (f" + {Fraction(part, 72)}" if part else "")
    if note.heard_midi is not None:
        return f"{text}. Heard as {note_name(note.heard_midi)}, which this bass lacks."
    return f"{text}. Doubtful." if note.doubtful else text


def paint(painter: QPainter, shapes: Iterable[Shape], scale: float, selected: int | None) -> None:
    """`scale` is pixels to a point. Text is set at its size on the screen, to keep it sharp."""
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    colour_of = {name: QColor(colour) for name, colour in inks().items()}
    font = QFont(painter.font())
    for shape in shapes:
        colour = colour_of[shape.ink]
        if isinstance(shape, Line):
            _line(painter, shape, scale, colour)
        elif isinstance(shape, Dot):
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(colour)
            radius = shape.radius * scale
            painter.drawEllipse(QPointF(shape.x, shape.y) * scale, radius, radius)
        else:
            font.setPixelSize(max(round(shape.size * scale), 1))
            font.setBold(shape.bold)
            painter.setFont(font)
            _text(painter, shape, scale, colour, selected)


def _line(painter: QPainter, line: Line, scale: float, colour: QColor) -> None:
    start, *onward = (QPointF(*point) * scale for point in line.points)
    pen = QPen(colour, max(line.width * scale, 1))
    pen.setCapStyle(Qt.PenCapStyle.FlatCap)
    painter.setPen(pen)
    if len(onward) == 1:
        painter.drawLine(start, onward[0])
    else:
        path = QPainterPath(start)
        path.cubicTo(*onward)
        painter.strokePath(path, pen)


def _text(
    painter: QPainter, text: Text, scale: float, colour: QColor, selected: int | None
) -> None:
    theme, metrics = colours(), QFontMetricsF(painter.font())
    width, height = metrics.horizontalAdvance(text.text), metrics.capHeight()
    left, middle = text.x * scale - width / 2 * text.centred, text.y * scale
    if text.note is not None:
        box = QRectF(left - 1.5, middle - height / 2, width + 3, height)
        painter.fillRect(box, QColor(theme.plot))
        if text.note == selected:
            painter.setPen(QPen(QColor(theme.accent), 1.5))
            painter.setBrush(QColor(blend(theme.plot, theme.accent, 0.2)))
            painter.drawRoundedRect(box.adjusted(-2, -3, 2, 3), 3, 3)
    painter.setPen(QColor(theme.muted) if text.ink == "faint" else colour)
    painter.drawText(QPointF(left, middle + height / 2), text.text)
