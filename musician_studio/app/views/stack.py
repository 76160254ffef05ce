"""Views one above the other, with one ruler and one scroll bar."""

from __future__ import annotations

from typing import TypeVar

from PySide6.QtCore import QEvent, QObject, QSignalBlocker, Qt
from PySide6.QtGui import QColor, QFocusEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QScrollBar, QVBoxLayout, QWidget

from musician_studio.app.theme import colours
from musician_studio.app.timeline import Timeline
from musician_studio.app.views.plot import AXIS_WIDTH_PX
from musician_studio.app.views.time_view import TimeView

View = TypeVar("View", bound=QWidget)
STEPS_A_SECOND = 1000


class ViewStack(QWidget):
    """It takes the keyboard's focus for all its views, and shows a frame when Tab brought it.

    Views take no focus, so a click passes it on to here. (`setFocusProxy` would make PySide see
    each as the other's parent, and hang.)
    """

    def __init__(self, timeline: Timeline) -> None:
        super().__init__()
        self._timeline = timeline
        self._views: list[TimeView] = []
        self._rows = QVBoxLayout()
        self._scroll_bar = QScrollBar(Qt.Orientation.Horizontal)
        self._scroll_bar.setAccessibleName("Scroll through time")
        self._scroll_bar.valueChanged.connect(self._scroll)
        under = QHBoxLayout()
        under.setContentsMargins(AXIS_WIDTH_PX, 0, 6, 0)
        under.addWidget(self._scroll_bar)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(1, 1, 1, 1)
        layout.setSpacing(0)
        layout.addLayout(self._rows, 1)
        layout.addLayout(under)
        self._framed = False
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAccessibleName("Views")
        timeline.range_changed.connect(self._follow_range)
        self._follow_range()

    def add(self, view: View, stretch: int = 1) -> View:
        """Any widget will do. Heights are shared out by `stretch`."""
        self._rows.addWidget(view, stretch)
        if isinstance(view, TimeView):
            self._views.append(view)
            view.installEventFilter(self)
            view.selecting.connect(self._show_span)
            self._place_ruler()
        return view

    def remove(self, view: QWidget) -> None:
        if isinstance(view, TimeView):
            self._views.remove(view)
        self._rows.removeWidget(view)
        view.hide()
        view.deleteLater()
        self._place_ruler()

    def show_scroll_bar(self, shown: bool) -> None:
        self._scroll_bar.setVisible(shown)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.ShowToParent, QEvent.Type.HideToParent):
            self._place_ruler()
        return False

    def focusInEvent(self, event: QFocusEvent) -> None:
        by_key = (Qt.FocusReason.TabFocusReason, Qt.FocusReason.BacktabFocusReason)
        self._framed = event.reason() in by_key
        super().focusInEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._framed and self.hasFocus():
            with QPainter(self) as painter:
                painter.setPen(QColor(colours().accent))
                painter.drawRect(self.rect().adjusted(0, 0, -1, -1))

    def _place_ruler(self) -> None:
        hidden_on_purpose = Qt.WidgetAttribute.WA_WState_ExplicitShowHide
        shown = [
            v for v in self._views if not (v.isHidden() and v.testAttribute(hidden_on_purpose))
        ]
        for view in shown:
            view.show_ruler(view is shown[-1])

    def _show_span(self, span: tuple[float, float] | None) -> None:
        for view in self._views:
            view.show_span(span)

    def _follow_range(self) -> None:
        timeline, bar = self._timeline, self._scroll_bar
        with QSignalBlocker(bar):
            bar.setRange(0, round((timeline.duration - timeline.width) * STEPS_A_SECOND))
            bar.setPageStep(round(timeline.width * STEPS_A_SECOND))
            bar.setSingleStep(bar.pageStep() // 10)
            bar.setValue(round(timeline.start * STEPS_A_SECOND))

    def _scroll(self, value: int) -> None:
        self._timeline.scroll(value / STEPS_A_SECOND - self._timeline.start)
