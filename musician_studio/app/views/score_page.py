"""The engraved score on the shared timeline: a cursor, marked notes, clicks and drags."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import accumulate
from typing import Any

from PySide6.QtCore import (
    QEasingCurve,
    QEvent,
    QPointF,
    QPropertyAnimation,
    QRectF,
    Qt,
    QTimer,
    Signal,
)
from PySide6.QtGui import (
    QColor,
    QHelpEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPixmap,
    QResizeEvent,
    QShowEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QAbstractScrollArea, QApplication, QFrame, QToolTip

from musician_studio.app.jobs import DIED, Jobs
from musician_studio.app.theme import colours, translucent
from musician_studio.app.timeline import Timeline
from musician_studio.app.views.note_marks import MarkedLine, PageNote
from musician_studio.app.views.page_map import PageMap, Place, Span
from musician_studio.app.widgets.controls import plain_tip
from musician_studio.app.worker import Job
from musician_studio.engine.engraving import Line, Sheet, engrave

SPACE_PX, ZOOMS = 7.0, (0.6, 2.0)  # a staff space, and how far the user may scale it
ROOMY_SPACES_PX, ROOMY_SHARE = (8.0, 10.0), 0.65  # a short piece grows towards this of the view
LINE_GAP, OVERHANG = 3.0, 5.0  # staff spaces: between lines, and for marks beyond a line's edge
FEWEST_SPACES = 50
FIRST_BARS, MOST_NOTES_AT_ONCE = 32, 600
MOST_PICTURES = 24
SETTLE_MS, TURN_MS = 150, 280
PATIENCE_MS = 30_000
MODULES = (engrave.__module__, "musician_studio.engine.score.musicxml", "verovio")


class ScorePage(QAbstractScrollArea):
    """Engraves in a process of its own, so that it neither waits for other work nor can crash it.

    A drag selects whole bars or, without `whole_bars`, notes. Notes are indexes into `set_notes`.
    The process imports `modules` as it starts.
    """

    note_clicked = Signal(int)
    note_double_clicked = Signal(int)
    clicked = Signal()  # beside the notes
    dragged = Signal()  # the timeline's selection was just made here
    failed = Signal(str)

    def __init__(
        self, timeline: Timeline, *, whole_bars: bool = True, modules: Sequence[str] = ()
    ) -> None:
        super().__init__()
        self._timeline, self._whole_bars = timeline, whole_bars
        self.jobs = Jobs(self, (*MODULES, *modules))
        self.sheet: Sheet | None = None
        self.map = PageMap(Sheet("", "", ()), [], [])
        self.selected: list[int] = []
        self._space_px, self._zoom, self._width = SPACE_PX, 1.0, 0
        self._tops = [LINE_GAP]
        self._pictures: dict[Line, tuple[object, QPixmap]] = {}
        self._cursor: Place | None = None
        self._press: QPointF | None = None
        self._dragged: Span | None = None
        self._turn = QPropertyAnimation(self.verticalScrollBar(), b"value", self)
        self._turn.setDuration(TURN_MS)
        self._turn.setEasingCurve(QEasingCurve.Type.InOutQuad)
        self._settle = QTimer(self, singleShot=True, interval=SETTLE_MS)
        self._settle.timeout.connect(self._engrave)
        self._patience = QTimer(self, singleShot=True, interval=PATIENCE_MS)
        self._patience.timeout.connect(lambda: self._fail("It takes too long."))
        self.jobs.progressed.connect(lambda *_: self._patience.start())
        self.jobs.changed.connect(lambda: None if self.jobs.tasks else self._patience.stop())
        self.jobs.failed.connect(self._fail)
        self.setAccessibleName("The score")
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOn)
        self.viewport().setMouseTracking(True)
        timeline.playhead_moved.connect(self._follow_playhead)
        timeline.sought.connect(lambda: self._reveal(self._cursor))
        timeline.selection_changed.connect(self.viewport().update)

    def set_sheet(self, job: Job | None) -> None:
        """The job returns a `Sheet`. The old music stays in sight until the new is ready."""
        self.sheet = None
        if job:
            self.jobs.run(job, self._take_sheet, key="page")
        else:
            self.jobs.drop("page")
            self._show(Sheet("", "", ()), [])

    def set_notes(self, notes: Sequence[PageNote]) -> None:
        self.map = PageMap(self.map.sheet, self.map.lines, notes)
        self._cursor = self.map.place(self._timeline.playhead)
        self.viewport().update()

    def select(self, notes: Iterable[int]) -> None:
        self.selected = list(notes)
        self.viewport().update()

    def zoom(self, factor: float) -> None:
        """Larger or smaller staves, in gentler steps than a plot's."""
        self._zoom = min(max(self._zoom * factor**0.3, ZOOMS[0]), ZOOMS[1])
        self._settle.start()

    def show_all(self) -> None:
        self._zoom = 1.0
        self._settle.start()

    def point_of(self, note: int) -> QPointF:
        """In the viewport."""
        line, head = self.map.heads_of(note)[0]
        return QPointF(head.x, self._tops[line] + head.y) * self._scale - self._scrolled

    # Engraving.

    def _take_sheet(self, sheet: Sheet) -> None:
        self.sheet, self._space_px, self._width = sheet, SPACE_PX, 0
        self._engrave()

    def _engrave(self) -> None:
        """The first lines of a long piece come ahead of the rest. A short one is set larger."""
        width = max(round(self.viewport().width() / self._space_px / self._zoom), FEWEST_SPACES)
        if not (sheet := self.sheet) or not self.isVisible() or width == self._width:
            return
        self._width = width

        def fetch(done: Callable[[list[Line]], object], bars: int | None = None) -> None:
            self.jobs.run(partial(engrave, sheet.musicxml, width, bars), done, key="page")

        def show_first(lines: list[Line]) -> None:
            self._show(sheet, lines)
            fetch(partial(self._show, sheet))

        def show_short(lines: list[Line]) -> None:
            height = sum(line.height + LINE_GAP for line in lines) * SPACE_PX
            roomy = SPACE_PX * (ROOMY_SHARE * self.viewport().height() / max(height, 1)) ** 0.5
            is_plain = self._space_px == SPACE_PX and self._zoom == 1 and width > FEWEST_SPACES
            if is_plain and roomy >= ROOMY_SPACES_PX[0]:
                self._space_px = min(roomy, ROOMY_SPACES_PX[1])
                self._engrave()
            else:
                self._show(sheet, lines)

        if len(sheet.notes) > MOST_NOTES_AT_ONCE and sheet is not self.map.sheet:
            fetch(show_first, FIRST_BARS)
        else:
            fetch(show_short)

    def _show(self, sheet: Sheet, lines: list[Line]) -> None:
        self.map = PageMap(sheet, lines, self.map.notes)
        heights = (line.height + LINE_GAP for line in self.map.lines)
        self._tops = list(accumulate(heights, initial=LINE_GAP))
        self._fit()
        before, self._cursor = self._cursor, self.map.place(self._timeline.playhead)
        if before != self._cursor:
            self._reveal(self._cursor)

    def _fail(self, reason: str) -> None:
        self.jobs.cancel()
        self.set_sheet(None)
        self.failed.emit("The engraver stopped unexpectedly." if reason == DIED else reason)

    # Scrolling.

    @property
    def _scale(self) -> float:
        lines = self.map.lines
        return self.viewport().width() / lines[0].width if lines else self._space_px

    @property
    def _scrolled(self) -> QPointF:
        return QPointF(0, self.verticalScrollBar().value())

    def _fit(self) -> None:
        bar, height = self.verticalScrollBar(), self.viewport().height()
        bar.setRange(0, max(round((self._tops[-1] + LINE_GAP) * self._scale) - height, 0))
        bar.setPageStep(height)
        bar.setSingleStep(round(3 * self._scale))
        self.viewport().update()

    def _follow_playhead(self, time: float) -> None:
        """The page turns with the cursor, unless the user has scrolled away from it."""
        before, self._cursor = self._cursor, self.map.place(time)
        for place in filter(None, (before, self._cursor)):
            self.viewport().update(self._band(place[0], place[1] - 1, place[1] + 1).toAlignedRect())
        if before and self._cursor and before[0] != self._cursor[0]:
            was_in_sight = self._band(before[0], 0, 1).intersects(QRectF(self.viewport().rect()))
            if was_in_sight or self._turn.state() == QPropertyAnimation.State.Running:
                self._reveal(self._cursor)

    def _reveal(self, place: Place | None) -> None:
        """With the next line too, where there is room: a player reads ahead."""
        if not place or self._press:
            return
        bar, line = self.verticalScrollBar(), place[0]
        top = (self._tops[line] - 1.5 * LINE_GAP) * self._scale
        bottom = self._tops[min(line + 2, len(self._tops) - 1)] * self._scale
        self._turn.stop()
        if top < bar.value() or bottom > bar.value() + self.viewport().height():
            self._turn.setStartValue(bar.value())
            self._turn.setEndValue(min(max(round(top), 0), bar.maximum()))
            self._turn.start()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()
        self._settle.start()

    def showEvent(self, event: QShowEvent) -> None:
        self._reveal(self._cursor)
        self._settle.start()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if event.modifiers() & Qt.KeyboardModifier.ControlModifier:
            self.zoom(1.3 ** (event.angleDelta().y() / 120))
        else:
            self._turn.stop()
            super().wheelEvent(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.ignore()  # keys are the tab's

    # Drawing.

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, scale, top = colours(), self._scale, self._scrolled.y()
        with QPainter(self.viewport()) as painter:
            painter.fillRect(event.rect(), QColor(theme.plot))
            if not self.map.lines:
                painter.setPen(QColor(theme.muted))
                painter.drawText(self.viewport().rect(), Qt.AlignmentFlag.AlignCenter, "Engraving…")
                return
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(translucent(theme.accent, 0.14))
            for shaded in self.map.shading(self._dragged or self._timeline.selection or (0, 0)):
                painter.drawRoundedRect(self._band(*shaded), 4, 4)
            if self._cursor:
                line, x = self._cursor
                painter.setBrush(translucent(theme.accent, 0.4))
                painter.drawRoundedRect(self._band(line, x - 0.3, x + 0.3), 2, 2)
            painter.setBrush(translucent(theme.warning, 0.45))
            for note in self.selected:
                if note < len(self.map.notes) and self.map.heads_of(note):
                    painter.drawEllipse(self.point_of(note), 1.5 * scale, 1.5 * scale)
            first = self._line_at(event.rect().top() - OVERHANG * scale)
            for line in range(first, self._line_at(event.rect().bottom() + OVERHANG * scale) + 1):
                y = round((self._tops[line] - OVERHANG) * scale - top)
                painter.drawPixmap(0, y, self._picture(line))

    def _band(self, line: int, left: float, right: float) -> QRectF:
        """Across a line's staves, in the viewport."""
        staves, scale = self.map.lines[line].staves, self._scale
        top, bottom = (self._tops[line] + y for y in (staves[0][0] - 2, staves[-1][1] + 2))
        corners = (
            QPointF(x, y) * scale - self._scrolled for x, y in ((left, top), (right, bottom))
        )
        return QRectF(*corners)

    def _picture(self, index: int) -> QPixmap:
        line, theme, ratio = self.map.lines[index], colours(), self.devicePixelRatioF()
        look = (self.map.marks(index, theme), theme, self._scale, ratio)
        drawn, picture = self._pictures.pop(line, (None, QPixmap()))
        if drawn != look:
            size = (line.width, line.height + 2 * OVERHANG)
            picture = QPixmap(*(round(side * self._scale * ratio) for side in size))
            picture.setDevicePixelRatio(ratio)
            picture.fill(Qt.GlobalColor.transparent)
            with QPainter(picture) as painter:
                painter.scale(self._scale, self._scale)
                painter.translate(0, OVERHANG)
                MarkedLine(line, look[0], theme).draw(painter)
        self._pictures[line] = (look, picture)
        if len(self._pictures) > MOST_PICTURES:
            del self._pictures[next(iter(self._pictures))]
        return picture

    # The pointer.

    def _line_at(self, y: float) -> int:
        spaces = (y + self._scrolled.y()) / self._scale + LINE_GAP / 2
        return min(max(bisect_right(self._tops, spaces) - 1, 0), len(self.map.lines) - 1)

    def _place(self, point: QPointF) -> Place:
        return self._line_at(point.y()), point.x() / self._scale

    def _notes_at(self, point: QPointF) -> list[int]:
        if not self.map.lines:
            return []
        line, x = self._place(point)
        y = (point.y() + self._scrolled.y()) / self._scale - self._tops[line]
        return self.map.notes_at(line, x, y)

    def _playing_at(self, point: QPointF) -> int | None:
        """Of several playings, a marked one near the playhead; and the next at another click."""
        notes, now = self.map.notes, self._timeline.playhead
        found = self._notes_at(point)
        found = [index for index in found if notes[index].start is not None] or found
        for place, index in enumerate(found):
            if [index] == self.selected:
                return found[(place + 1) % len(found)]
        return min(
            found,
            key=lambda i: (not notes[i].signs, abs((notes[i].start or 0) - now)),
            default=None,
        )

    def viewportEvent(self, event: Any) -> bool:
        if event.type() != QEvent.Type.ToolTip or not isinstance(event, QHelpEvent):
            return super().viewportEvent(event)
        notes = [self.map.notes[index] for index in self._notes_at(QPointF(event.pos()))]
        tips = [note.tip for note in notes if note.start is not None] or [n.tip for n in notes[:1]]
        QToolTip.showText(event.globalPos(), plain_tip("\n\n".join(tips[:4])), self)
        return True

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and self.map.lines:
            self._turn.stop()
            self._press = event.position() + self._scrolled

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point, bar = event.position(), self.verticalScrollBar()
        if self._press is None or not self.map.lines:
            shapes = (Qt.CursorShape.ArrowCursor, Qt.CursorShape.PointingHandCursor)
            self.viewport().setCursor(shapes[bool(self._notes_at(point))])
            return
        start = self._press - self._scrolled
        if self._dragged or (point - start).manhattanLength() >= QApplication.startDragDistance():
            places, now = (self._place(start), self._place(point)), self._timeline.playhead
            self._dragged = self.map.span(*places, now, whole_bars=self._whole_bars) or (0, 0)
            beyond = point.y() - min(max(point.y(), 0), self.viewport().height())
            bar.setValue(bar.value() + round(beyond / 2))
            self.viewport().update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._press is None or event.button() != Qt.MouseButton.LeftButton:
            return
        self.mouseMoveEvent(event)
        if span := self._dragged:
            self._timeline.select(span)
            self.dragged.emit()
        elif self.map.lines:
            self._click(event.position())
        self._press = self._dragged = None  # only now, so that the page stays under the pointer
        self.viewport().update()

    def _click(self, point: QPointF) -> None:
        timeline, note = self._timeline, self._playing_at(point)
        time = None if note is None else self.map.notes[note].start
        if time is None:
            time = self.map.time_at(self._place(point), timeline.playhead)
        if time is not None:
            if timeline.selection and not timeline.selection[0] <= time <= timeline.selection[1]:
                timeline.select(None)
            timeline.seek(time)
        self.clicked.emit() if note is None else self.note_clicked.emit(note)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        found = self._notes_at(event.position())
        if found:
            self.note_double_clicked.emit(next((i for i in found if i in self.selected), found[0]))
