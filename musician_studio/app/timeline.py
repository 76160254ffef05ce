"""The time axis that a tab's views share: what is in sight, the playhead and the selection."""

from __future__ import annotations

from collections.abc import Sequence

from PySide6.QtCore import QObject, Signal

NARROWEST_S = 0.1
PAGE_MARGIN = 0.05  # of the width, left behind the playhead when the page turns


def clock(seconds: float, decimals: int = 0) -> str:
    """75.5 is "1:15.5"."""
    minutes, rest = divmod(round(max(seconds, 0), decimals), 60)
    return f"{minutes:.0f}:{rest:0{3 + decimals if decimals else 2}.{decimals}f}"


class Timeline(QObject):
    """All in seconds. `sought` is the user's own move, which playback follows."""

    range_changed = Signal()
    playhead_moved = Signal(float)
    selection_changed = Signal()
    sought = Signal(float)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.duration = 1.0
        self.start, self.end = 0.0, 1.0
        self.playhead = 0.0
        self.selection: tuple[float, float] | None = None

    @property
    def width(self) -> float:
        return self.end - self.start

    def set_duration(self, duration: float) -> None:
        """The zoom is kept, unless all was in sight."""
        showed_all = self.width >= self.duration - 1e-6
        self.duration = max(float(duration), NARROWEST_S)
        self.show_all() if showed_all else self.show(self.start, self.end)
        self.move_playhead(self.playhead, follow=False)

    def reset(self) -> None:
        self.select(None)
        self.show_all()
        self.move_playhead(0.0)

    def show(self, start: float, end: float) -> None:
        width = min(max(end - start, NARROWEST_S), self.duration)
        self.start = float(min(max(start, 0.0), self.duration - width))
        self.end = float(self.start + width)
        self.range_changed.emit()

    def show_first(self, onsets: Sequence[float], most: int) -> None:
        """Open a long piece on as many notes as can be read."""
        self.show(0.0, onsets[most] if len(onsets) > most else self.duration)

    def show_all(self) -> None:
        self.show(0.0, self.duration)

    def scroll(self, seconds: float) -> None:
        self.show(self.start + seconds, self.end + seconds)

    def zoom(self, factor: float, around: float | None = None) -> None:
        """Closer by `factor`, about a time, or else about the playhead if that is in sight."""
        if around is None:
            in_sight = self.start <= self.playhead <= self.end
            around = self.playhead if in_sight else self.start + self.width / 2
        factor = min(factor, self.width / NARROWEST_S)
        self.show(around - (around - self.start) / factor, around + (self.end - around) / factor)

    def reveal(self, time: float) -> None:
        if not self.start <= time <= self.end:
            self.scroll(time - PAGE_MARGIN * self.width - self.start)

    def move_playhead(self, time: float, *, follow: bool = True) -> None:
        """The page turns with it, unless the user has scrolled away to look at something else."""
        was_in_sight = self.start <= self.playhead <= self.end
        self.playhead = float(min(max(time, 0.0), self.duration))
        if follow and was_in_sight:
            self.reveal(self.playhead)
        self.playhead_moved.emit(self.playhead)

    def seek(self, time: float) -> None:
        self.move_playhead(time)
        self.reveal(self.playhead)
        self.sought.emit(self.playhead)

    def select(self, span: tuple[float, float] | None) -> None:
        if span:
            start, end = sorted(float(min(max(time, 0.0), self.duration)) for time in span)
            span = (start, end) if end > start else None
        if span != self.selection:
            self.selection = span
            self.selection_changed.emit()
