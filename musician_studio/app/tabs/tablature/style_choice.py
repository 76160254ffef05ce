"""Slap or plain, one click each, beside the headline."""

from __future__ import annotations

from functools import partial

from PySide6.QtWidgets import QHBoxLayout, QWidget

from musician_studio.app.tabs.state import TabState
from musician_studio.app.widgets import button, label
from musician_studio.engine.tablature import Tablature
from musician_studio.engine.tablature.analysis import restyle
from musician_studio.engine.tablature.line.notes import Style

BUTTONS: dict[Style, tuple[str, str]] = {
    "auto": ("As heard", "Thumb and pull wherever the line sounds slapped"),
    "slap": ("Slap", "Mark every plucked note as thumb or pull"),
    "plain": ("Plain", "Fingers or a pick: no slap marks"),
}


class StyleChoice(QWidget):
    def __init__(self, state: TabState[Tablature]) -> None:
        super().__init__()
        self._state = state
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        self._question = label(wrap=False)
        layout.addWidget(self._question)
        self._buttons = {}
        for style, (name, tip) in BUTTONS.items():
            self._buttons[style] = button(name, partial(self._choose, style), tip)
            self._buttons[style].setCheckable(True)
            layout.addWidget(self._buttons[style])
        layout.addStretch()

    def refresh(self) -> None:
        if result := self._state.result:
            self.setVisible(result.method != "paper")  # which marks every note
            self._question.setText("Which is it?" if result.style_unsure else "Playing")
            for style, each in self._buttons.items():
                each.setChecked(style == result.style)

    def _choose(self, style: Style) -> None:
        self.refresh()  # the button goes down once the change is made
        if self._state.result and style != self._state.result.style:
            self._state.edit_in_worker(partial(restyle, style=style), BUTTONS[style][0])
