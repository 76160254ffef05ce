"""Whether options and a stored tab make sense."""

from __future__ import annotations

from pathlib import Path

from musician_studio.engine.documents import damaged
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.tablature.line.notes import (
    FASTEST_TEMPO,
    LEGATO,
    SLOWEST_TEMPO,
    AnyLine,
    BassLine,
    Metre,
    TabNote,
    is_metre,
)
from musician_studio.engine.tablature.line.tunings import (
    FEWEST_FRETS,
    MOST_FRETS,
    USUAL_FRETS,
    Tuning,
    is_tuning,
    strings_for,
    tuning_that_fits,
)

REFERENCE_RANGE_HZ = (400.0, 480.0)
MOST_QUARTERS_A_SECOND = 12


def check_options(
    *,
    frets: int = USUAL_FRETS,
    reference_hz: float | None = None,
    tempo: float | None = None,
    metre: Metre | None = None,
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
    if metre is not None and not is_metre(metre):
        raise StudioError(
            f"Choose a metre of 2 to 16 halves, quarters or eighths, not {metre[0]}/{metre[1]}."
        )


def check_downbeat(downbeat: float | None, duration: float, name: str) -> None:
    if downbeat is not None and not 0 <= downbeat <= duration:
        raise StudioError(
            f"{quoted(name)} lasts {duration:.1f} s. Choose a downbeat in it, not {downbeat:g} s."
        )


def check_stored(tab: AnyLine, path: Path) -> AnyLine:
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
        if note.with_previous and not (
            number > 1 and _are_double_stop(tab.notes[number - 2], note)
        ):
            raise damaged(path, f"note {number} cannot be played with the one before")
        if not (
            0 <= note.onset <= note.end <= tab.duration + 1
            and 0 <= note.beat <= last_beat
            and 0 < note.beats <= last_beat
        ):
            raise damaged(path, f"note {number} lies outside the recording")
    if not all(0 <= hit <= tab.duration + 1 for hit in (*tab.drums.kicks, *tab.drums.snares)):
        raise damaged(path, "a drum lies outside the recording")
    return tab


def _are_double_stop(first: TabNote, second: TabNote) -> bool:
    return (
        not first.with_previous
        and None not in (first.midi, second.midi)
        and first.string != second.string
        and second.technique not in LEGATO
    )


def suggested_tuning(tab: BassLine) -> Tuning | None:
    """A tuning that has the notes which were too low for this one."""
    heard = [note.heard_midi for note in tab.notes if note.heard_midi is not None]
    tuning = tuning_that_fits(heard, tab.tuning)
    return tuning if tuning and is_tuning(tuning) else None
