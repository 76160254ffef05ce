"""The marked score as a PDF to print. It engraves, so it belongs in a job."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import QBuffer, QMarginsF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPageSize, QPainter, QPdfWriter

from musician_studio.app.theme import LIGHT
from musician_studio.app.views.note_marks import SIGNS, MarkedLine, PageNote, draw_sign
from musician_studio.app.views.page_map import PageMap
from musician_studio.engine.engraving import Sheet, engrave
from musician_studio.engine.files import atomic
from musician_studio.engine.progress import Progress, ignore

DOTS_AN_INCH = 288
# In dots. The music fits both A4 and US Letter.
LEFT, TOP, WIDTH, BOTTOM = 160, 170, 2060, 3000
SPACE = 19  # a 6.7 mm staff
LINE_GAP = 3 * SPACE
TITLE_SIZE, TEXT_SIZE = 64, 38


def write_pdf(
    sheet: Sheet,
    notes: Sequence[PageNote],
    path: Path,
    paragraphs: Sequence[str] = (),
    *,
    progress: Progress = ignore,
) -> None:
    """`paragraphs` go under the title, and a key to the signs that are used under them."""
    lines = engrave(sheet.musicxml, round(WIDTH / SPACE), progress=progress)
    music = PageMap(sheet, lines, notes)
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(DOTS_AN_INCH)
    writer.setTitle(sheet.title)
    writer.setCreator("Musician Studio")
    with QPainter(writer) as painter:
        y = _write(painter, sheet.title, TOP, TITLE_SIZE)
        for paragraph in paragraphs:
            y = _write(painter, paragraph, y, TEXT_SIZE)
        y = _key(painter, [sign for sign in SIGNS if any(sign in n.signs for n in notes)], y)
        pages = 1
        for index, line in enumerate(music.lines):
            scale = min(WIDTH / line.width, (BOTTOM - TOP) / line.height)
            if y + line.height * scale > BOTTOM:
                writer.newPage()
                pages += 1
                y = _write(painter, f"{sheet.title[:80]}, page {pages}", TOP - 60, TEXT_SIZE) + 40
            painter.save()
            painter.translate(LEFT, y)
            painter.scale(scale, scale)
            MarkedLine(line, music.marks(index, LIGHT), LIGHT).draw(painter)
            painter.restore()
            y += line.height * scale + LINE_GAP
    with atomic(path) as scratch:
        scratch.write_bytes(buffer.data().data())


def _write(painter: QPainter, text: str, y: float, size: int) -> float:
    """Returns where the next thing goes."""
    font = QFont()
    font.setPixelSize(size)
    font.setBold(size == TITLE_SIZE)
    painter.setFont(font)
    painter.setPen(QColor(LIGHT.text))
    room, wrapped = QRectF(LEFT, y, WIDTH, 8 * size), Qt.TextFlag.TextWordWrap
    painter.drawText(room, wrapped, text)
    return min(painter.boundingRect(room, wrapped, text).bottom(), room.bottom()) + size / 3


def _key(painter: QPainter, signs: Sequence[str], y: float) -> float:
    _write(painter, "", y, TEXT_SIZE)
    x = float(LEFT)
    for sign in signs:
        draw_sign(painter, sign, QPointF(x + 14, y + 32), 28, LIGHT)
        painter.drawText(QPointF(x + 42, y + 44), sign)
        x += painter.fontMetrics().horizontalAdvance(sign) + 90
    return y + 70 * bool(signs) + LINE_GAP
