"""How soon a long piano score shows its first page, and how smoothly it scrolls."""

from __future__ import annotations

import argparse
import importlib
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import print_header, print_row
from musician_studio.app.application import qt_application
from musician_studio.app.timeline import Timeline
from musician_studio.app.views import PageNote, ScorePage
from musician_studio.app.views.page_pdf import write_pdf
from musician_studio.app.views.score_page import FIRST_BARS, MODULES
from musician_studio.engine.engraving import Sheet, engrave, read_sheet, write_down
from musician_studio.engine.score import Bar, Note, Part, Score

SCALE = np.array([0, 2, 4, 5, 7, 9, 11, 12])
SCROLL_PX = 30


def study(bars: int) -> Sheet:
    """Sixteenths over eighths."""
    rng = np.random.default_rng(0)
    notes = [
        Note(step * length, length, lowest + int(rng.choice(SCALE)))
        for length, lowest in ((0.25, 67), (0.5, 43))
        for step in range(round(4 * bars / length))
    ]
    part = Part("Piano", tuple(sorted(notes, key=lambda note: (note.start, note.midi))))
    measures = tuple(Bar(4 * index, 4, str(index + 1), index) for index in range(bars))
    return write_down(Score("Study", "Study", (part,), measures), part)


def measure(path: Path) -> None:
    application = qt_application(offscreen=True)
    for module in MODULES:  # as the window's engraver does while the take is analysed
        importlib.import_module(module)
    began = time.process_time()
    sheet = read_sheet(path)
    reading_s, began = time.process_time() - began, time.process_time()
    engrave(sheet.musicxml, 112, FIRST_BARS)
    first_s = time.process_time() - began
    engrave(sheet.musicxml, 112)
    all_s = time.process_time() - began
    notes = [
        PageNote(note.start, note.midi, note.start, note.end, signs=("late",) * (index % 9 == 0))
        for index, note in enumerate(sheet.notes)
    ]
    page = ScorePage(Timeline())
    page.resize(800, 520)
    page.show()
    page.set_notes(notes)
    page.set_sheet(partial(read_sheet, path))
    while page.jobs.busy or not page.map.lines:
        application.processEvents()
        time.sleep(0.01)
    costs, bar = [], page.verticalScrollBar()
    for value in range(0, bar.maximum(), SCROLL_PX):
        began = time.thread_time()
        bar.setValue(value)
        application.processEvents()
        costs.append(1000 * (time.thread_time() - began))
    page.jobs.close()
    write_pdf(sheet, notes, path.with_suffix(".pdf"))
    pages = path.with_suffix(".pdf").read_bytes().count(b"/Type /Page\n")
    print_header(["Notes", "Pages", "Reading", "First page", "All", "Scrolling", "At worst"])
    seconds = (f"{cost:.2f} s" for cost in (reading_s, first_s, all_s))
    frames = (f"{np.median(costs):.1f} ms", f"{max(costs):.0f} ms")
    print_row([str(len(notes)), str(pages), *seconds, *frames])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bars", type=int, default=150)
    with tempfile.TemporaryDirectory() as folder:
        score = Path(folder, "study.musicxml")
        score.write_text(study(parser.parse_args().bars).musicxml, encoding="utf-8")
        measure(score)
