"""A tab's single keys. They get only what the focused control has no use for, so typing works."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cmp_to_key, partial

from PySide6.QtCore import QKeyCombination, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QAbstractSpinBox, QWidget

from musician_studio.app.playback import Player
from musician_studio.app.timeline import Timeline
from musician_studio.app.widgets.transport import MOST_VERSIONS, ZOOM_STEP, Transport

SEEK_SHARE = 0.05  # of what is in sight

Onsets = Callable[[], Mapping[int, float]]
"""Gives the onsets of some notes, by index."""


class Keys:
    """A later binding replaces an earlier one. F1 lists them all."""

    def __init__(self) -> None:
        self._bound: dict[str, tuple[str, Callable[[], object]]] = {}

    def add(self, key: str, meaning: str, action: Callable[[], object]) -> None:
        """`key` is as Qt writes it: "P", "Del", "Shift+Left". Equal meanings are joined."""
        self._bound[QKeySequence(key).toString()] = (meaning, action)

    def handle(self, event: QKeyEvent) -> bool:
        modifiers = event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier
        key = Qt.Key.Key_Return if event.key() == Qt.Key.Key_Enter else Qt.Key(event.key())
        name = QKeySequence(QKeyCombination(modifiers, key)).toString()
        typed = "" if event.text().isalpha() else event.text()  # "+" may need Shift, "[" AltGr
        if bound := self._bound.get(name) or self._bound.get(typed):
            bound[1]()
        return bound is not None

    def listing(self) -> dict[str, str]:
        by_meaning: dict[str, list[str]] = {}
        for key, (meaning, _) in self._bound.items():
            by_meaning.setdefault(meaning, []).append(key)
        return {
            f"{keys[0]} … {keys[-1]}" if len(keys) > 4 else "  ".join(keys): meaning
            for meaning, keys in by_meaning.items()
        }


class NoteStepper:
    """Keys that choose the previous or the next note. The playhead goes along to it."""

    def __init__(
        self,
        keys: Keys,
        timeline: Timeline,
        chosen: Callable[[], int | None],
        choose: Callable[[int], object],
    ) -> None:
        self._keys, self._timeline = keys, timeline
        self._chosen, self._choose = chosen, choose

    def through_all(self, onsets: Onsets) -> None:
        self._add(("Up", "Down"), "note", onsets)

    def through_some(self, kind: str, onsets: Onsets) -> None:
        """Those that deserve a look, such as each "doubtful note"."""
        self._add(("Shift+N", "N"), kind, onsets)

    def _add(self, pair: tuple[str, str], kind: str, onsets: Onsets) -> None:
        for key, direction in zip(pair, (-1, 1)):
            self._keys.add(key, f"Previous, next {kind}", partial(self._step, onsets, direction))

    def _step(self, onsets: Onsets, direction: int) -> None:
        """From the playhead; within a chord, from the note that is chosen."""
        now, chosen = self._timeline.playhead, self._chosen()
        here = (now, -direction * math.inf if chosen is None else chosen)
        places = sorted((onset, index) for index, onset in onsets().items() if index != chosen)
        beyond = [place for place in places if (place > here) == (direction > 0)]
        if beyond:
            onset, index = beyond[0 if direction > 0 else -1]
            self._timeline.seek(onset)
            self._choose(index)


def in_reading_order(parent: QWidget) -> Iterator[QWidget]:
    """The controls in sight that Tab can reach: left before right, and else top before bottom."""

    def compare(first: QWidget, second: QWidget) -> int:
        a, b = first.geometry(), second.geometry()
        side_by_side = a.top() < b.bottom() and b.top() < a.bottom()
        return a.left() - b.left() if side_by_side else a.top() - b.top()

    children = [child for child in parent.children() if isinstance(child, QWidget)]
    shown = [child for child in children if child.isVisible() and not child.isWindow()]
    for child in sorted(shown, key=cmp_to_key(compare)):
        if child.focusPolicy().value & Qt.FocusPolicy.TabFocus.value:
            yield child
        if not isinstance(child, QAbstractSpinBox):
            yield from in_reading_order(child)


def playback_keys(player: Player, timeline: Timeline, transport: Transport) -> Keys:
    def step(direction: int) -> None:
        timeline.seek(timeline.playhead + direction * SEEK_SHARE * timeline.width)

    def select_from_here() -> None:
        end = timeline.selection[1] if timeline.selection else 0.0
        timeline.select((timeline.playhead, end if end > timeline.playhead else timeline.duration))

    def select_to_here() -> None:
        start = timeline.selection[0] if timeline.selection else 0.0
        timeline.select((start if start < timeline.playhead else 0.0, timeline.playhead))

    def zoom(factor: float) -> None:
        transport.zoomed.zoom(factor)

    keys = Keys()
    keys.add("Space", "Play or stop", player.toggle)
    keys.add("F", "Flip to the next version, at the same place", player.flip)
    for index in range(MOST_VERSIONS):
        keys.add(str(index + 1), "Hear that version", partial(transport.choose_version, index))
    keys.add("L", "Loop the selection", transport.toggle_loop)
    for key, faster in (("[", -1), ("]", 1)):
        keys.add(key, "Slower, faster", partial(transport.step_speed, faster))
    for key, direction in (("Left", -1), ("Right", 1)):
        keys.add(key, "Move the playhead", partial(step, direction))
    for key, pages in (("PgUp", -1), ("PgDown", 1)):
        keys.add(key, "Move it by a page", partial(step, round(pages / SEEK_SHARE)))
    keys.add("Home", "To the start, the end", lambda: timeline.seek(0))
    keys.add("End", "To the start, the end", lambda: timeline.seek(timeline.duration))
    keys.add("I", "Select from, up to the playhead", select_from_here)
    keys.add("O", "Select from, up to the playhead", select_to_here)
    for key, factor in (("+", ZOOM_STEP), ("=", ZOOM_STEP), ("-", 1 / ZOOM_STEP)):
        keys.add(key, "Zoom in, out", partial(zoom, factor))
    keys.add("Z", "Zoom to the selection", lambda: timeline.show(*timeline.selection or (0, 1e9)))
    keys.add("0", "Show everything", lambda: transport.zoomed.show_all())
    return keys
