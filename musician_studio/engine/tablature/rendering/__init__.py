"""A tab as sound, and the song that it came from with more or less of the bass."""

from __future__ import annotations

from musician_studio.engine.audio import Audio, read_audio
from musician_studio.engine.errors import StudioError
from musician_studio.engine.progress import Progress, ignore
from musician_studio.engine.tablature.line.notes import BassLine
from musician_studio.engine.tablature.rendering.playing import play
from musician_studio.engine.tablature.rendering.song import bass_forward, bass_of, without_bass

__all__ = ["MIXES", "play", "song_mixes"]

MIXES = {"bass-forward": "Bass forward", "no-bass": "No bass"}


def song_mixes(tab: BassLine, *, progress: Progress = ignore) -> dict[str, Audio]:
    """The recording in each of `MIXES`. They follow the tab, edits included."""
    if not tab.source:
        raise StudioError("This tab has no recording to take the bass out of.")
    song = read_audio(tab.source)
    bass = bass_of(tab, song, progress)
    return dict(zip(MIXES, (bass_forward(song, bass), without_bass(song, bass))))
