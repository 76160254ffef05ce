"""The column of inputs and controls at the side of a tab."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import (
    QCheckBox,
    QFrame,
    QGridLayout,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from musician_studio.app.widgets.controls import Choice, Slider, button, label

WIDTH_PX = 272
METHODS = {"default": "Default", "paper": "As in the paper"}

Widget = TypeVar("Widget", bound=QWidget)


class Section(QWidget):
    """Rows of controls, which can be hidden or disabled together. Each `add` returns its widget."""

    def __init__(self, heading: str = "") -> None:
        super().__init__()
        # Not a QFormLayout: nested, and with wrapping text, it squashes its rows.
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setVerticalSpacing(5)
        self._grid.setColumnStretch(1, 1)
        self._names: dict[QWidget, QWidget] = {}
        if heading:
            self.setContentsMargins(0, 6, 0, 0)
            self.add(label(heading, "heading"))

    @property
    def empty(self) -> bool:
        return not self._grid.count()

    def add(self, widget: Widget, name: str = "", tip: str = "") -> Widget:
        """Across the whole width, or beside its `name`."""
        if tip:
            widget.setToolTip(tip)
        line = self._grid.rowCount()
        if name:
            widget.setAccessibleName(name)
            self._names[widget] = label(name, wrap=False)
            self._grid.addWidget(self._names[widget], line, 0)
        self._grid.addWidget(widget, line, bool(name), 1, 1 if name else 2)
        return widget

    def show_row(self, widget: QWidget, shown: bool) -> None:
        """Show or hide a widget together with its name."""
        widget.setVisible(shown)
        self._names.get(widget, widget).setVisible(shown)

    def add_section(self, heading: str = "") -> Section:
        return self.add(Section(heading))

    def add_button(self, text: str, pressed: Callable[[], object], tip: str = "") -> QPushButton:
        return self.add(button(text, pressed, tip))

    def add_choice(
        self,
        name: str,
        options: Mapping[Any, str],
        chosen: Callable[[Any], object] | None = None,
        tip: str = "",
    ) -> Choice:
        return self.add(Choice(options, chosen), name, tip)

    def add_method(self, chosen: Callable[[str], object] | None = None) -> Choice:
        """The choice between "default" and "paper"."""
        tip = "The default is more accurate. The paper's method is there for comparison."
        return self.add_choice("Method", METHODS, chosen, tip)

    def add_slider(
        self,
        name: str,
        span: tuple[float, float],
        moved: Callable[[float], object] | None = None,
        *,
        tip: str = "",
        **options: Any,
    ) -> Slider:
        """The options are those of `Slider`."""
        return self.add(Slider(name, span, moved, **options), tip=tip)

    def add_check(
        self, text: str, toggled: Callable[[bool], object] | None = None, tip: str = ""
    ) -> QCheckBox:
        box = QCheckBox(text)
        box.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        if toggled:
            box.clicked.connect(lambda: toggled(box.isChecked()))
        return self.add(box, tip=tip)


def scrolling(widgets: Sequence[QWidget], margin: int = 0) -> QScrollArea:
    """One under the other, with a scroll bar if they need it."""
    contents = QWidget()
    column = QVBoxLayout(contents)
    column.setContentsMargins(margin, 0, margin, 0)
    for widget in widgets:
        column.addWidget(widget)
    column.addStretch(1)
    scroller = QScrollArea(widgetResizable=True)
    scroller.setFrameShape(QFrame.Shape.NoFrame)
    scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    scroller.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    scroller.setWidget(contents)
    return scroller


class SidePanel(QFrame):
    """`head` and `foot` stay put. `main`, and the folded `advanced`, scroll if they must."""

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("side")
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.setFixedWidth(WIDTH_PX)
        self.head, self.main, self.advanced, self.foot = (Section() for _ in range(4))
        self.fold = button("", self._show_fold)
        self.fold.setObjectName("advanced")
        self.fold.setCheckable(True)
        self.fold.setFlat(True)
        self.scroller = scrolling((self.main, self.fold, self.advanced), margin=10)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 8, 1, 8)
        layout.setSpacing(4)
        layout.addWidget(self.head)
        layout.addWidget(self.scroller, 1)
        layout.addWidget(self.foot)
        for section in (self.head, self.foot):
            section.setContentsMargins(10, 0, 10, 0)
        self._show_fold()

    def _show_fold(self) -> None:
        self.fold.setText("▾ Advanced" if self.fold.isChecked() else "▸ Advanced")
        self.advanced.setVisible(self.fold.isChecked())
        if self.fold.isChecked():
            QTimer.singleShot(30, self, lambda: self.scroller.ensureWidgetVisible(self.advanced))
