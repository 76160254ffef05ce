"""From a recording to tablature."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from musician_studio.engine.audio import Audio, open_audio, require_sound
from musician_studio.engine.errors import StudioError
from musician_studio.engine.pitches import hertz
from musician_studio.engine.progress import Progress, ignore, portion
from musician_studio.engine.tablature.hearing.doubts import doubts
from musician_studio.engine.tablature.hearing.frames import RATE, Signal
from musician_studio.engine.tablature.hearing.notes import hear
from musician_studio.engine.tablature.hearing.strokes import mark_strokes
from musician_studio.engine.tablature.hearing.tidying import without_noises
from musician_studio.engine.tablature.line.checks import check_downbeat, check_options
from musician_studio.engine.tablature.line.notes import STYLES, Metre, Style
from musician_studio.engine.tablature.line.tunings import STANDARD, USUAL_FRETS, parse_tuning, reach
from musician_studio.engine.tablature.paper import THRESHOLD_DB, transcribe_as_published
from musician_studio.engine.tablature.placing.fingering import finger
from musician_studio.engine.tablature.placing.rhythm import with_rhythm
from musician_studio.engine.tablature.placing.tuning import heard_tuning
from musician_studio.engine.tablature.result import Tablature

SHORTEST_RECORDING_S = 0.2


def transcribe_bass(
    recording: str | Path,
    *,
    tuning: str | Sequence[int] | None = None,
    frets: int = USUAL_FRETS,
    reference_hz: float | None = None,
    style: Style = "auto",
    tempo: float | None = None,
    metre: Metre | None = None,
    downbeat: float | None = None,
    method: str = "default",
    threshold_db: float = THRESHOLD_DB,
    progress: Progress = ignore,
) -> Tablature:
    """Write down the bass line of a recording: a bass alone, or a whole song.

    `tuning` is a name such as "drop-d", notes from the lowest string up such as "C G C F", or MIDI
    numbers. It, `reference_hz` (the pitch of A), `style` ("slap" or "plain"), `tempo`, `metre` and
    `downbeat` (the time of a bar line, in seconds) are found by ear unless they are given.
    `threshold_db` is the onset threshold of `method="paper"`. Raises `StudioError`.
    """
    path, chosen = Path(recording), None if tuning is None else parse_tuning(tuning)
    check_options(frets=frets, reference_hz=reference_hz, tempo=tempo, metre=metre)
    if style not in STYLES or method not in ("default", "paper"):
        raise StudioError("The style is auto, slap or plain, and the method is default or paper.")
    signal, warnings = _read(path, portion(progress, 0, 0.15))
    check_downbeat(downbeat, signal.duration, path.name)
    sharpness = None if reference_hz is None else 12 * math.log2(reference_hz / 440)

    hearing = hear(
        signal, reach(chosen or STANDARD, frets), sharpness, portion(progress, 0.15, 0.65)
    )
    warnings += doubts(hearing, signal.duration, path, needs_bass_alone=method == "paper")
    strings, unsure = chosen or heard_tuning(hearing.notes), False
    if method == "paper":
        listening = portion(progress, 0.65, 0.85)
        notes = transcribe_as_published(signal, strings, frets, threshold_db, listening)
    else:
        progress(0.65, "telling thumb from pull")
        notes, unsure = mark_strokes(signal, hearing.notes, style)
        notes = finger(without_noises(notes, hearing.band), strings, frets)

    progress(0.85, "finding the beat")
    return with_rhythm(
        Tablature(
            str(path.absolute()), path.stem, round(signal.duration, 4), tuple(notes), strings,
            frets, round(hertz(69 + hearing.sharpness), 1), chosen_tempo=tempo,
            chosen_downbeat=downbeat, chosen_reference_hz=reference_hz, style=style, method=method,
            warnings=tuple(warnings), chosen_tuning=chosen,
            chosen_metre=None if metre is None else (metre[0], metre[1]), band=hearing.band,
            drums=hearing.drums, style_unsure=unsure,
        )
    )  # fmt: skip


def restyle(old: Tablature, style: Style, *, progress: Progress = ignore) -> Tablature:
    """The same notes, edits included, with their thumbs and pulls marked anew, or taken off."""
    if old.method == "paper":
        return listen_again(old, style=style, progress=progress)
    signal, _ = _read(_source_of(old), progress)
    notes, unsure = mark_strokes(signal, old.notes, style)
    notes = finger(notes, old.tuning, old.frets)
    return replace(old, notes=tuple(notes), style=style, style_unsure=unsure)


def listen_again(old: Tablature, *, progress: Progress = ignore, **changes: Any) -> Tablature:
    """With other options, on the same bass and in the same bars."""
    options = {
        "tuning": old.chosen_tuning, "frets": old.frets, "reference_hz": old.chosen_reference_hz,
        "style": old.style, "method": old.method, **old.chosen_rhythm,
    }  # fmt: skip
    return transcribe_bass(_source_of(old), **options | changes, progress=progress)


def _source_of(tab: Tablature) -> Path:
    if not tab.source:
        raise StudioError("This tab has no recording to listen to.")
    return Path(tab.source)


def _read(path: Path, progress: Progress) -> tuple[Signal, list[str]]:
    stream = open_audio(path)
    blocks, frames = [], 0
    for block in stream.mono_blocks(RATE):
        progress(min(frames / RATE / max(stream.duration, 1), 1), "reading")
        blocks.append(block)
        frames += len(block)
    samples = np.concatenate(blocks)
    del blocks
    require_sound(Audio(samples[:, None], RATE, path.name), SHORTEST_RECORDING_S)
    return Signal.of(samples), list(stream.warnings)
