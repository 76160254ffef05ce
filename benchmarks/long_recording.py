"""How smoothly the window scrolls, zooms and plays a half-hour take, while a job runs.

    python -m benchmarks.long_recording [--minutes 30]

It needs a display. With a sound device, it also counts dropouts.
"""

from __future__ import annotations

import argparse
import os
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.common import print_header, print_row
from musician_studio.app.application import qt_application
from musician_studio.app.document import Document
from musician_studio.app.media import Recording
from musician_studio.app.tabs.practice import work
from musician_studio.engine.audio import read_audio
from musician_studio.engine.correction import Correction
from musician_studio.engine.dsp.mixer import Version
from musician_studio.engine.dsp.spectrogram import spectrogram

FRAMES = 60
TIMES = ("onset", "end", "steady", "meant", "intended")


def repeated_example(minutes: float) -> tuple[Correction, Recording, work.Rendering]:
    """The example over and over, as if it had been analysed whole."""
    once = work.analyse_example()
    count = round(60 * minutes / once.duration)
    notes = tuple(
        replace(note, passage=turn, **_later(note, turn * once.duration))
        for turn in range(count)
        for note in once.notes
        if note.onset is not None
    )
    audio = read_audio(once.source)
    audio = replace(audio, samples=np.tile(audio.samples, (count, 2)))
    strength = work.render(once).strength
    peaks = strength.candidates + len(strength.values) * np.arange(count)[:, None]
    strength = replace(strength, values=np.tile(strength.values, count), candidates=peaks.ravel())
    return (
        replace(once, notes=notes, duration=audio.duration),
        Recording(audio, spectrogram(audio)),
        work.Rendering((Version("Corrected", audio),), strength),
    )


def _later(note: object, seconds: float) -> dict[str, Any]:
    return {name: getattr(note, name) + seconds for name in TIMES}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    minutes = parser.parse_args().minutes
    application = qt_application()
    from musician_studio.app.window import MainWindow

    window = MainWindow("practice")
    window.resize(1366, 700)
    window.show()
    tab: Any = window.current
    tab.switcher.choose("plots")
    result, recording, rendering = repeated_example(minutes)
    document = Document(result, "long")
    document.source, document.recording = Path(result.source), recording
    document.rendered, document.rendering = result, rendering
    tab.state.add(document)
    timeline = tab.timeline

    def measure(name: str, step: Callable[[int], object]) -> None:
        costs = []
        for frame in range(FRAMES):
            began = time.thread_time()
            step(frame)
            application.processEvents()
            application.processEvents()
            costs.append(1000 * (time.thread_time() - began))
        print_row([name, f"{np.median(costs):.0f}", f"{max(costs):.0f}"])

    def scroll(width: float, frame: int) -> None:
        timeline.show(frame * width / 30, frame * width / 30 + width)

    print_header(["One frame of", "Median, ms of CPU", "Worst"])
    timeline.show_all()
    application.processEvents()
    measure("the playhead, all in sight", lambda frame: timeline.move_playhead(5.0 * frame))
    tab.jobs.run(partial(spectrogram, recording.audio), lambda _: None, title="A job")
    tab.player.set_speed(0.7)
    tab.player.play()
    closer = (timeline.duration / 2) ** (1 / FRAMES)
    measure("zooming from everything to 2 s", lambda _: timeline.zoom(closer, 30 * minutes))
    for width in (20, 200):
        measure(f"scrolling {width} s", partial(scroll, width))
    dropouts = tab.player.dropouts if tab.player.playing else "no device"
    print(f"\nDropouts meanwhile, at 70% speed: {dropouts}")
    window.shut_down()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["MUSICIAN_STUDIO_DATA"] = folder
        main()
