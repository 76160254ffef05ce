"""Solo, mute and volume for each part. They act at once, and are no edit."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPixmap
from PySide6.QtWidgets import QLabel, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from musician_studio.app.tabs.separation.lanes import colour_of
from musician_studio.app.widgets import Slider, button, row

LOUDEST_GAIN = 2.0
SWATCH_PX = 8


class Strip(QWidget):
    def __init__(self, name: str, changed: Callable[[], object]) -> None:
        super().__init__()
        self.name = name
        self.volume = Slider(name, (0, LOUDEST_GAIN), lambda _: changed(), value=1, steps=40)
        self.volume.groove.setAccessibleName(f"Volume of {name}")
        self.volume.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.solo = self._switch("Solo", "Hear only the parts that are on solo", changed)
        self.mute = self._switch("Mute", "Leave this part out, to play along", changed)
        self.swatch = QLabel()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(row(self.swatch, self.volume, self.solo, self.mute, stretch=self.volume))

    def paint_swatch(self, colour: str) -> None:
        swatch = QPixmap(SWATCH_PX // 2, 4 * SWATCH_PX)
        swatch.fill(QColor(colour))
        self.swatch.setPixmap(swatch)

    def _switch(self, text: str, tip: str, changed: Callable[[], object]) -> QPushButton:
        switch = button(text, changed, tip)
        switch.setCheckable(True)
        switch.setAccessibleName(f"{text} {self.name}")
        switch.setStyleSheet("padding-left: 4px; padding-right: 4px")
        return switch


class PartMixer(QWidget):
    """A strip for each part, and a last one for the residual."""

    def __init__(self, changed: Callable[[], object]) -> None:
        super().__init__()
        self.strips: list[Strip] = []
        self._changed = changed
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(3)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    @property
    def gains(self) -> dict[str, float]:
        soloed = any(strip.solo.isChecked() for strip in self.strips)
        return {
            strip.name: strip.volume.value
            * (strip.solo.isChecked() if soloed else not strip.mute.isChecked())
            for strip in self.strips
        }

    def set_names(self, names: Sequence[str]) -> None:
        """The settings stay as long as the names do."""
        if list(names) != [strip.name for strip in self.strips]:
            for strip in self.strips:
                strip.hide()
                strip.deleteLater()
            self.strips = [Strip(name, self._changed) for name in names]
            before: QWidget = self
            for strip in self.strips:
                self._column.addWidget(strip)
                for control in (strip.volume.groove, strip.solo, strip.mute):
                    self.setTabOrder(before, before := control)
        for index, strip in enumerate(self.strips):
            strip.paint_swatch(colour_of(None if strip is self.strips[-1] else index))

    def solo_next(self) -> None:
        """Each part in turn, and then all together."""
        now = next((i for i, strip in enumerate(self.strips) if strip.solo.isChecked()), -1)
        for index, strip in enumerate(self.strips):
            strip.solo.setChecked(index == now + 1 < len(self.strips) - 1)
        self._changed()

    def mute_next(self) -> None:
        now = next((i for i, strip in enumerate(self.strips) if strip.mute.isChecked()), -1)
        for index, strip in enumerate(self.strips):
            strip.solo.setChecked(False)
            strip.mute.setChecked(index == now + 1 < len(self.strips) - 1)
        self._changed()
