"""Instruments that the user taught, one file each in the data folder."""

from __future__ import annotations

import io
import secrets
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import soundfile

from musician_studio.engine.audio import Audio, open_audio
from musician_studio.engine.documents import DocumentFormat, damaged
from musician_studio.engine.errors import StudioError, cannot_write, quoted
from musician_studio.engine.files import data_folder, make_folder
from musician_studio.engine.listener.hearing import check_stretch, listen, stretch
from musician_studio.engine.listener.instruments import (
    INSTRUMENTS,
    known_instrument,
    parse_instruments,
)
from musician_studio.engine.listener.networks import timbre_model_id
from musician_studio.engine.listener.spectra import RATE, Floats
from musician_studio.engine.progress import Progress, ignore

LESSON_S = 60  # more of one recording adds little
FEWEST_NOTES, MOST_NOTES = 5, 200
LONGEST_NAME = 60
TIMBRE_SIZE = 32


@dataclass(frozen=True)
class Taught:
    """The lesson's sound is kept, so that a later model can learn from it again."""

    name: str
    kind: str | None  # one of INSTRUMENTS, or None for a new kind
    model: str
    timbres: tuple[tuple[float, ...], ...]
    flac: bytes

    @property
    def instrument(self) -> str:
        """What results call it."""
        return self.kind or self.name


TAUGHT = DocumentFormat("taught-instrument", 1, Taught, paths=())


def teach(
    recording: str | Path,
    name: str,
    *,
    kind: str | None = None,
    start: float = 0.0,
    end: float | None = None,
    progress: Progress = ignore,
) -> Taught:
    """Learn from a solo. Without `kind`, a name such as "Anna's cello" gives it; else it is new."""
    name = _free_name(name)
    kind = parse_instruments([kind])[0] if kind else _kind_in(name)
    check_stretch(start, end)
    end = min(start + LESSON_S, end or np.inf)
    samples = np.concatenate(list(stretch(open_audio(recording), RATE, start, end)))
    timbres = _timbres(samples, progress)
    if len(timbres) < FEWEST_NOTES:
        raise StudioError(
            f"{quoted(recording)} has too few clear notes to learn from. Record ten seconds or "
            "more of the instrument alone, playing both low and high notes."
        )
    flac = io.BytesIO()
    soundfile.write(flac, 0.9 * samples / np.abs(samples).max(), RATE, format="FLAC")
    taught = Taught(name, kind, timbre_model_id(), timbres, flac.getvalue())
    make_folder(_folder())
    TAUGHT.save(taught, _folder() / f"{secrets.token_hex(6)}.json")
    return taught


def taught_instruments(warnings: list[str] | None = None) -> tuple[Taught, ...]:
    """In order of name. A file that cannot be read is passed over, with a line in `warnings`."""
    return tuple(sorted(_stored(warnings).values(), key=lambda taught: taught.name.casefold()))


def rename_taught(name: str, new_name: str) -> None:
    path, taught = _find(name)
    TAUGHT.save(replace(taught, name=_free_name(new_name, but=taught.name)), path)


def forget_taught(name: str) -> None:
    path, _ = _find(name)
    try:
        path.unlink()
    except OSError as error:
        raise cannot_write(path, error) from error


def _folder() -> Path:
    return data_folder() / "instruments"


def _stored(warnings: list[str] | None = None) -> dict[Path, Taught]:
    found = {}
    for path in _folder().glob("[!.]*.json"):
        try:
            found[path] = _load(path)
        except (StudioError, soundfile.SoundFileError):
            if warnings is not None:
                warnings.append(
                    f"The taught instrument in {path} is damaged, or from a newer Musician "
                    "Studio, and was left out. Update, or delete that file and teach it again."
                )
    return found


def _load(path: Path) -> Taught:
    """With timbres that the present model made."""
    taught = TAUGHT.load(path)
    whole = {len(timbre) for timbre in taught.timbres} == {TIMBRE_SIZE}
    if taught.model != timbre_model_id() or not whole:
        sound, _ = soundfile.read(io.BytesIO(taught.flac), LESSON_S * RATE, always_2d=True)
        timbres = _timbres(sound[:, 0].astype(np.float32), ignore)
        taught = replace(taught, model=timbre_model_id(), timbres=timbres)
    if not taught.timbres or taught.kind not in (None, *INSTRUMENTS):
        raise damaged(path, "it has no notes, or is of an unknown kind")
    return taught


def _find(name: str) -> tuple[Path, Taught]:
    stored = _stored()
    for path, taught in stored.items():
        if taught.name.casefold() == name.strip().casefold():
            return path, taught
    names = ", ".join(sorted(taught.name for taught in stored.values()))
    advice = f"Choose from {names}." if names else "None has been taught yet."
    raise StudioError(f'There is no taught instrument called "{name}". {advice}')


def _free_name(name: str, but: str = "") -> str:
    name = " ".join(name.split())
    if not 0 < len(name) <= LONGEST_NAME or "," in name or not name.isprintable():
        raise StudioError(
            f"An instrument's name needs 1 to {LONGEST_NAME} letters and no comma. Choose another."
        )
    others = {taught.name.casefold() for taught in _stored().values()} - {but.casefold()}
    if name.casefold() in others:
        raise StudioError(f'"{name}" has been taught already. Remove it, or choose another name.')
    if known_instrument(name):
        raise StudioError(f'"{name}" is built in. Give yours a name of its own: "My {name}".')
    return name


def _kind_in(name: str) -> str | None:
    """Only after a possessive: "My horn" is a horn, but an "English horn" is not."""
    owner, _, rest = name.partition(" ")
    owned = owner.casefold() in ("my", "our") or owner.endswith(("'s", "’s", "s'"))
    return known_instrument(rest) if owned else None


def _timbres(samples: Floats, progress: Progress) -> tuple[tuple[float, ...], ...]:
    notes = listen(Audio(samples[:, None], RATE), progress=progress).notes
    clear = sorted(notes, key=lambda note: note.confidence * (note.onset - note.end))[:MOST_NOTES]
    return tuple(
        tuple(round(float(value), 4) for value in note.timbre)
        for note in clear
        if note.confidence > 0.6
    )
