"""How soon an edit in the window can be heard, in a short piece and in a long one.

    python -m benchmarks.responses RECORDINGS

It needs a display. The time runs from the edit until the player has the new sound at the playhead.
"""

from __future__ import annotations

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.common import RunFailed, print_header, print_row
from benchmarks.workloads import phrase, scored_take
from musician_studio.app.application import qt_application
from musician_studio.app.tabs.violin.work import AS_MARKED
from musician_studio.engine.correction.editing import adjust

LENGTHS_S = (35, 150, 600)
SELECTED_NOTES = 8
REST_S = 1.0


def _wait(condition: Callable[[], object]) -> None:
    while not condition():
        qt_application().processEvents()
        time.sleep(0.002)  # Qt's own wait would hold up the thread that hears from the worker


def _settle(tab: Any) -> None:
    _wait(lambda: not tab.jobs.busy)
    if not tab.result:
        raise RunFailed(tab.frame.banner.text())
    tab.timeline.move_playhead(tab.timeline.duration / 2)
    rested = time.monotonic() + REST_S
    _wait(lambda: time.monotonic() > rested)


def _slide(tab: Any, strength: float) -> float:
    _settle(tab)
    before, began = tab.player.versions, time.perf_counter()
    tab.state.edit_in_worker(partial(adjust, strength=strength), "Timing", merge=True)
    _wait(lambda: tab.player.versions != before)
    return time.perf_counter() - began


def _mark(tab: Any, mark: str) -> float:
    _settle(tab)
    tab.player.choose(AS_MARKED)
    notes, now = tab.result.notes, tab.timeline.playhead
    chosen = [index for index, note in enumerate(notes) if note.end > now][:SELECTED_NOTES]
    tab.marks.select(chosen)
    began = time.perf_counter()
    tab.marks.own.choose(mark)
    _wait(lambda: tab.takes.is_ready(AS_MARKED, now, now + 1))
    return time.perf_counter() - began


def main(recordings: Path, folder: Path) -> None:
    qt_application()
    from musician_studio.app.window import MainWindow

    window = MainWindow("practice")
    window.resize(1366, 700)
    window.show()
    print_header(["Length", "Practice: a slider", "Violin: a mark"])
    for seconds in LENGTHS_S:
        (own := folder / str(seconds)).mkdir()
        take, _, score = scored_take(recordings, own, seconds)
        practice: Any = window.show_tab("practice")
        practice.open_inputs([take], [score])
        slides = [_slide(practice, strength) for strength in (0.8, 0.6, 0.9)]
        violin: Any = window.show_tab("violin")
        violin.open_inputs([], phrase(recordings, own, seconds)[:1])
        marks = [_mark(violin, mark) for mark in ("feroce", "dolce", "marcato")]
        print_row([f"{seconds} s", *(f"{median(times):.2f} s" for times in (slides, marks))])
    window.shut_down()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path, help="the folder of recordings")
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["MUSICIAN_STUDIO_DATA"] = scratch
        main(parser.parse_args().recordings, Path(scratch))
