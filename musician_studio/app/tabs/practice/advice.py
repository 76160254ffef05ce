"""The column beside the page: what to practise, and the way to the next take."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QFrame, QVBoxLayout, QWidget

from musician_studio.app.widgets import Section, button, label, row
from musician_studio.app.widgets.side_panel import scrolling
from musician_studio.engine.correction.wording import Advice, Passage
from musician_studio.engine.correction.wording.passages import MOST_PASSAGES

WIDTH_PX = 276


class Card(QFrame):
    clicked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("card")
        self.title, self.fault = label(role="strong", wrap=False), label()
        self.loop = button("", tip="Slowly: as you played it, then corrected, in turn (T)")
        self.loop.setCheckable(True)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(10, 6, 6, 8)
        layout.setSpacing(2)
        layout.addWidget(row(self.title, self.loop, stretch=self.title))
        layout.addWidget(self.fault)
        self.title.setMinimumWidth(1)
        self.setCursor(Qt.CursorShape.PointingHandCursor)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit()


class AdviceColumn(QWidget):
    """`foot` stays in sight, while the advice scrolls if it must."""

    loop_asked = Signal(int)  # a passage's index
    chosen = Signal(int)

    def __init__(self, foot: QWidget) -> None:
        super().__init__()
        self.passages: tuple[Passage, ...] = ()
        self._list = rows = Section()
        self._heading = rows.add(label("To work on", "heading"))
        self.patterns = rows.add(label(role="strong"))
        self.cards = [rows.add(Card()) for _ in range(MOST_PASSAGES)]
        self.remarks = rows.add(label(role="hint"))
        for index, card in enumerate(self.cards):
            card.loop.clicked.connect(lambda _, index=index: self.loop_asked.emit(index))
            card.clicked.connect(partial(self.chosen.emit, index))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(8, 4, 0, 4)
        layout.addWidget(scrolling([rows]), 1)
        layout.addWidget(foot)
        self.setFixedWidth(WIDTH_PX)

    def show_advice(self, advice: Advice) -> None:
        self.passages = advice.passages
        self._list.show_row(self._heading, bool(advice.passages or advice.patterns))
        for text, lines in ((self.patterns, advice.patterns), (self.remarks, advice.remarks)):
            text.setText("\n".join(f"• {line}" if len(lines) > 1 else line for line in lines))
            self._list.show_row(text, bool(lines))
        for index, card in enumerate(self.cards):
            self._list.show_row(card, index < len(advice.passages))
        for card, passage in zip(self.cards, advice.passages):
            card.title.setText(passage.title)
            card.fault.setText(passage.fault)
            card.loop.setAccessibleName(f"Loop {passage.title.lower()} slowly")

    def show_looping(self, index: int | None) -> None:
        for place, card in enumerate(self.cards):
            card.loop.setChecked(place == index)
            card.loop.setText("■  Stop" if place == index else "▶  Loop slowly")
