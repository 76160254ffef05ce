"""How large a score may be, and the refusals that its readers share."""

from __future__ import annotations

from musician_studio.engine.errors import StudioError, quoted

MOST_NOTES = 200_000  # with repeats unfolded; room for a whole symphony
MOST_BARS = 20_000
MOST_PARTS = 200
LARGEST_XML_BYTES = 100_000_000  # unpacked
LARGEST_MIDI_BYTES = 1_500_000  # about what MOST_NOTES take, so that the refusal needs no parsing
TEMPO_RANGE = (1.0, 2000.0)  # quarters a minute; a mark outside it is a fault, and is passed over


def too_large(name: str, what: str) -> StudioError:
    return StudioError(
        f"{quoted(name)} is too large: it has more than {what}. Export one movement at a time."
    )


def check_size(name: str, *, notes: int = 0, bars: int = 0, parts: int = 0) -> None:
    if notes > MOST_NOTES:
        raise too_large(name, f"{MOST_NOTES:,} notes")
    if bars > MOST_BARS:
        raise too_large(name, f"{MOST_BARS:,} bars")
    if parts > MOST_PARTS:
        raise too_large(name, f"{MOST_PARTS} parts")


def damaged(name: str, cause: str) -> StudioError:
    return StudioError(f"{quoted(name)} is damaged or cut short ({cause}). Export it again.")


def nothing_to_play(name: str, *, has_drums: bool) -> StudioError:
    holds = "only drums" if has_drums else "no notes"
    return StudioError(f"{quoted(name)} has {holds}. Choose a score with pitched notes.")
