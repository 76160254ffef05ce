"""The views whose vertical axis is pitch, as MIDI numbers: the piano roll and the spectrogram."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QImage, QPainter

from musician_studio.app.theme import colours, translucent
from musician_studio.app.timeline import Timeline
from musician_studio.app.views.canvas import Canvas, Layer
from musician_studio.app.views.layers import MarksLayer, NoteBox, NotesLayer
from musician_studio.app.views.time_view import TimeView
from musician_studio.engine.dsp.spectrogram import (
    HIGHEST_MIDI,
    LOWEST_MIDI,
    ROWS_PER_SEMITONE,
    Spectrogram,
)
from musician_studio.engine.pitches import note_name

BLACK_KEYS = (1, 3, 6, 8, 10)
NAMED_KEYS = {1: (0, 2, 4, 5, 7, 9, 11), 3: (0, 4, 7), 5: (0, 7)}  # by their least gap
LABEL_GAP_PX = 14


class _PitchAxis(pg.AxisItem):
    """Names as many notes as there is room for."""

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[int]]]:
        room = LABEL_GAP_PX * (high - low) / max(size, 1)  # in semitones
        named = next((names for gap, names in NAMED_KEYS.items() if gap >= room), (0,))
        period = 12 if room <= 12 else 24
        return [(1, [n for n in range(int(low) + 1, int(high) + 1) if n % period in named])]

    def tickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        return [note_name(round(value)) for value in values]


class _BlackKeys(Layer):
    def draw(self, painter: QPainter, canvas: Canvas) -> None:
        shade, view = translucent(colours().grid, 0.25), self.boundingRect()
        height = canvas.y(0) - canvas.y(1)
        for pitch in range(int(view.top()), int(view.bottom()) + 2):
            if pitch % 12 in BLACK_KEYS:
                top = canvas.y(pitch + 0.5)
                painter.fillRect(
                    QRectF(canvas.rect.left(), top, canvas.rect.width(), height), shade
                )


class _SpectrogramLayer(Layer):
    """Scales the level of detail that suits the zoom, once for each range and size."""

    spectrogram: Spectrogram | None = None
    _key: object = None
    _picture = QImage()

    def draw(self, painter: QPainter, canvas: Canvas) -> None:
        ratio = painter.device().devicePixelRatioF()
        key = (self.spectrogram, self.boundingRect(), canvas.rect.size(), ratio, colours())
        if key != self._key:
            self._key, self._picture = key, self._scaled(canvas, ratio)
        painter.drawImage(canvas.rect.topLeft().toPoint(), self._picture)

    def _scaled(self, canvas: Canvas, ratio: float) -> QImage:
        if not self.spectrogram:
            return QImage()
        view, width = self.boundingRect(), canvas.rect.width()
        cells, start, end = self.spectrogram.excerpt(view.left(), view.right(), int(width))
        if not len(cells):
            return QImage()
        rows_a_pixel = ROWS_PER_SEMITONE / (canvas.y(0) - canvas.y(1)) / ratio
        step = max(round(rows_a_pixel), 1)  # the loudest of them, or thin partials would vanish
        count = cells.shape[1] // step
        rows = np.maximum.reduce([cells[:, i::step][:, :count] for i in range(step)])
        pixels = np.ascontiguousarray(rows.T[::-1])
        image = QImage(pixels.data, len(cells), count, len(cells), QImage.Format.Format_Indexed8)
        heat = pg.ColorMap(None, colours().heat).getLookupTable(nPts=256, alpha=False)
        image.setColorTable([0xFF000000 | r << 16 | g << 8 | b for r, g, b in heat.tolist()])
        bottom = LOWEST_MIDI - 0.5 / ROWS_PER_SEMITONE
        place = QRectF(start, bottom, end - start, count * step / ROWS_PER_SEMITONE)
        picture = QImage((canvas.rect.size() * ratio).toSize(), QImage.Format.Format_RGB32)
        picture.setDevicePixelRatio(ratio)
        picture.fill(QColor(colours().plot))
        with QPainter(picture) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            target = canvas.transform.mapRect(place).translated(-canvas.rect.topLeft())
            painter.drawImage(target, image.convertToFormat(QImage.Format.Format_RGB32))
        return picture


class PianoRoll(TimeView):
    """`notes` over `bars`."""

    def __init__(self, timeline: Timeline, title: str = "Notes") -> None:
        super().__init__(timeline, title, left=_PitchAxis("left"))
        self.add(_BlackKeys())
        self.bars = self.add(MarksLayer())
        self.notes = self.add(NotesLayer())
        self.set_notes(())

    def set_notes(self, notes: Sequence[NoteBox]) -> None:
        """Also fits the pitch range to them, with room above for bar numbers."""
        pitches = [note.pitch for note in notes] or [60, 72]
        low, high = min(pitches), max(pitches)
        spare = max(12 - (high - low), 0) / 2
        self.set_y_range(low - 1.5 - spare, high + 2 + spare + (high - low) / 6)
        self.notes.set_items(notes)


class SpectrogramView(TimeView):
    """`marks` and `notes` lie over the picture."""

    def __init__(self, timeline: Timeline, title: str = "Spectrogram") -> None:
        super().__init__(timeline, title, left=_PitchAxis("left"))
        self._image = self.add(_SpectrogramLayer())
        self.marks = self.add(MarksLayer())
        self.notes = self.add(NotesLayer())
        self.notes.halo = True
        self.set_lowest(40)

    def set_lowest(self, pitch: float) -> None:
        """Spend no room on what lies well below the lowest note."""
        self.set_y_range(max(min(pitch, 84) - 7, LOWEST_MIDI), HIGHEST_MIDI - 6)

    @property
    def spectrogram(self) -> Spectrogram | None:
        return self._image.spectrogram

    def set_spectrogram(self, spectrogram: Spectrogram | None) -> None:
        self._image.spectrogram = spectrogram
        self._image.update()
