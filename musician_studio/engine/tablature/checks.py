"""Whether options, a recording and a stored tab make sense."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from musician_studio.engine.documents import damaged
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.pitches import note_name
from musician_studio.engine.tablature.fingering import strings_for
from musician_studio.engine.tablature.frames import RATE, Signal, excerpt
from musician_studio.engine.tablature.model import (
    FASTEST_TEMPO,
    SLOWEST_TEMPO,
    UNSURE_UNDER,
    Metre,
    Tablature,
    TabNote,
    is_metre,
)
from musician_studio.engine.tablature.tunings import (
    FEWEST_FRETS,
    MOST_FRETS,
    USUAL_FRETS,
    Tuning,
    is_tuning,
    spelling,
    tuning_name,
    tuning_that_fits,
)

REFERENCE_RANGE_HZ = (400.0, 480.0)
HOPELESS_UNDER = 0.55  # the mean confidence of noise is about 0.45
HIGHEST_USUAL_MIDI = 60
MOST_QUARTERS_A_SECOND = 12
BAND_FLOOR_DB = -21.0  # a bright bass in a live room stays under -27
ADVICE = "Use a recording of the bass by itself, without other instruments or voices."


def check_options(
    *,
    frets: int = USUAL_FRETS,
    reference_hz: float | None = None,
    tempo: float | None = None,
    metre: Metre = (4, 4),
) -> None:
    lowest_hz, highest_hz = REFERENCE_RANGE_HZ
    if not FEWEST_FRETS <= frets <= MOST_FRETS:
        raise StudioError(f"Choose {FEWEST_FRETS} to {MOST_FRETS} frets, not {frets}.")
    if reference_hz is not None and not lowest_hz <= reference_hz <= highest_hz:
        raise StudioError(
            f"Choose an A of {lowest_hz:g} to {highest_hz:g} Hz, not {reference_hz:g}. "
            "For a bass that is tuned down, choose another tuning."
        )
    if tempo is not None and not SLOWEST_TEMPO <= tempo <= FASTEST_TEMPO:
        raise StudioError(
            f"Choose a tempo of {SLOWEST_TEMPO:g} to {FASTEST_TEMPO:g} bpm, not {tempo:g}."
        )
    if not is_metre(metre):
        raise StudioError(
            f"Choose a metre of 2 to 16 halves, quarters or eighths, not {metre[0]}/{metre[1]}."
        )


def check_downbeat(downbeat: float | None, duration: float, name: str) -> None:
    if downbeat is not None and not 0 <= downbeat <= duration:
        raise StudioError(
            f"{quoted(name)} lasts {duration:.1f} s. Choose a downbeat in it, not {downbeat:g} s."
        )


def doubts(signal: Signal, notes: Sequence[TabNote], path: Path) -> list[str]:
    """Warnings for a recording that may not be a bass alone. One that is surely not is refused."""
    pitches = [note.midi for note in notes if note.midi is not None]
    sureness = np.mean([note.confidence for note in notes]) if pitches else 0
    if sureness < HOPELESS_UNDER:
        raise StudioError(f"No bass line was heard in {quoted(path)}. {ADVICE}")
    if sureness < UNSURE_UNDER:
        cause = "few of its notes are clear"
    elif np.median(pitches) > HIGHEST_USUAL_MIDI:
        cause = "it lies too high"
    elif _treble_floor_db(signal, notes[0].onset, notes[-1].end) > BAND_FLOOR_DB:
        cause = "something else goes on sounding between the notes"
    else:
        return []
    return [
        f"{quoted(path)} does not sound like a bass alone: {cause}. Do not trust this tab. {ADVICE}"
    ]


def _treble_floor_db(signal: Signal, start_s: float, end_s: float) -> float:
    """The level from 1.5 to 5 kHz in the quiet moments. A bass's treble dies soon after a pluck."""
    if end_s - start_s < 3:
        return -np.inf
    size = 1024
    starts = (np.linspace(start_s, end_s, 400) * RATE).astype(int)
    pieces = np.array([excerpt(signal.full, start, start + size) for start in starts])
    spectra = np.abs(np.fft.rfft(pieces * np.hanning(size))) * 4 / size
    treble = np.abs(np.fft.rfftfreq(size, 1 / RATE) - 3250) < 1750
    return float(10 * np.log10(np.percentile(np.sum(spectra[:, treble] ** 2, axis=1), 15) + 1e-12))


def suggested_tuning(tab: Tablature) -> Tuning | None:
    """A tuning that has the notes which were too low for this one."""
    heard = [note.heard_midi for note in tab.notes if note.heard_midi is not None]
    tuning = tuning_that_fits(heard, tab.tuning)
    return tuning if tuning and is_tuning(tuning) else None


def range_advice(tab: Tablature) -> list[str]:
    """What to say of notes that the bass cannot reach, if they are to be believed."""
    if tab.unclear:
        return []
    heard = [note.heard_midi for note in tab.notes if note.heard_midi is not None]
    low = [midi for midi in heard if midi < tab.tuning[0]]
    advice = []
    if low:
        tuning = suggested_tuning(tab)
        advice.append(
            f"The line goes down to {note_name(min(low))}, below the lowest string; "
            f"{_are(len(low))} written an octave higher."
            + (f' The tuning "{tuning_name(tuning)}" ({spelling(tuning)}) fits.' if tuning else "")
        )
    if len(heard) > len(low):
        advice.append(
            f"The line goes up to {note_name(max(heard))}, past the last fret; "
            f"{_are(len(heard) - len(low))} written lower. Check the frets and the tuning."
        )
    return advice


def check_stored(tab: Tablature, path: Path) -> Tablature:
    """Refuse a stored tab that cannot be played or written out."""
    last_beat = (tab.duration + 60) * MOST_QUARTERS_A_SECOND + len(tab.notes)
    for number, note in enumerate(tab.notes, 1):
        if not (
            note.string in strings_for(note.midi, tab.tuning, tab.frets)
            and note.fret == (note.midi and note.midi - tab.open_string(note.string))
            and (note.midi is None) == (note.technique == "ghost")
            and 0 <= (note.heard_midi or 0) < 128
        ):
            raise damaged(path, f"note {number} cannot be played")
        if not (
            0 <= note.onset <= note.end <= tab.duration + 1
            and 0 <= note.beat <= last_beat
            and 0 < note.beats <= last_beat
        ):
            raise damaged(path, f"note {number} lies outside the recording")
    return tab


def _are(count: int) -> str:
    return "1 note is" if count == 1 else f"{count} notes are"
