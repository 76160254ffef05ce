"""From a recording, and its score if there is one, to a `Separation`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from musician_studio.engine import listener
from musician_studio.engine.audio import AudioStream, open_audio
from musician_studio.engine.errors import StudioError, quoted
from musician_studio.engine.listener import Hearing, Lineup, Taught
from musician_studio.engine.listener.sources import distinct
from musician_studio.engine.progress import Progress, ignore, portion
from musician_studio.engine.score import Score, read_score
from musician_studio.engine.separation import paper
from musician_studio.engine.separation.assigning import by_ear, by_score
from musician_studio.engine.separation.assigning.hidden_notes import hidden_notes
from musician_studio.engine.separation.assigning.note_table import NoteTable
from musician_studio.engine.separation.assigning.parts import (
    MOST_PARTS,
    Method,
    PartNote,
    SeparatedPart,
)
from musician_studio.engine.separation.assigning.roles import parts_named, title_of
from musician_studio.engine.separation.assigning.sources import (
    heard_parts,
    kinds_of,
    sources_of,
    unasked,
    unasked_warnings,
    weighed_by_source,
)
from musician_studio.engine.separation.result import Separation

SHORTEST_S = 0.3
MATCHING_SHARE = 0.5  # of the written notes must be heard

Found = tuple[tuple[SeparatedPart, ...], list[PartNote]]


def separate(
    recording: str | Path,
    *,
    parts: str | Iterable[str] | None = None,
    score: str | Path | None = None,
    method: Method = "default",
    progress: Progress = ignore,
) -> Separation:
    """Find which part plays each note. The result's `render` and `export` give the sound.

    `parts` names the instruments, as "violin,violin,cello" or a list; with a score, in its order.
    With neither, the detector proposes them. Raises StudioError for input that cannot be used.
    """
    warnings: list[str] = []
    taught = listener.taught_instruments(warnings)
    written = None if score is None else read_score(Path(score))
    names = check_choices(parts, written, method, taught)
    written = written and _as_named(written, names)
    source = open_audio(recording)
    hearing = _listen(source, portion(progress, 0, 0.6 if written else 1))
    if method == "paper":  # it needs no notes: they only tell which parts to propose or warn of
        taught = ()
        names = names or by_ear.detected(listener.identify(hearing, among=listener.KEYED))
    lineup = listener.identify(hearing, taught=taught)
    _require_music(source, hearing, lineup)
    if written:
        found, notes = _by_score(source, hearing, written, names, portion(progress, 0.6, 1))
    else:
        found, notes = _by_ear(source, hearing, lineup, names, taught)
    kinds = kinds_of([part.instrument for part in found], taught)
    with_notes = {note.part for note in notes}
    without_notes = heard_parts(kinds, lineup, only_drums=bool(written)) - with_notes
    playing = [index in with_notes | without_notes for index in range(len(found))]
    sounds, other_sounds = sources_of(
        [(kind or "other") if plays else None for kind, plays in zip(kinds, playing)],
        unasked(kinds, lineup),
        without_notes=bool(without_notes),
    )
    warnings += [
        f"{part.name} is not heard in {quoted(recording)}"
        + (", so that part is silent. " if method == "default" else ". ")
        + ("Check that this is its score." if written else "Check the list of parts.")
        for part, plays in zip(found, playing)
        if not plays
    ]
    warnings += unasked_warnings(kinds, lineup, other_sounds)
    notes.sort(key=lambda note: (note.onset, note.pitch))
    return Separation(
        source=str(source.path.absolute()),
        method=method,
        duration=source.duration,
        parts=tuple(replace(part, sound=sound) for part, sound in zip(found, sounds)),
        other_sounds=other_sounds,
        notes=tuple(notes) if method == "default" else (),
        score=None if score is None else str(Path(score).absolute()),
        warnings=(*source.warnings, *warnings),
    )


def separate_despite_score(
    recording: Path, *, parts: str | None, score: str | None, method: Method, progress: Progress
) -> tuple[Separation, str | None]:
    """A score that does not fit is left out, with a remark: some result is better than none."""
    attempt = partial(separate, recording, parts=parts, method=method, progress=progress)
    try:
        return attempt(score=score), None
    except StudioError as refusal:
        if not score:
            raise
        return attempt(), f"{refusal} For now it is separated without the score."


def check_choices(
    parts: str | Iterable[str] | None, score: Score | None, method: str, taught: Sequence[Taught]
) -> tuple[str, ...]:
    """The instruments that `parts` names, or none. Refuses what no recording could make right."""
    if method not in ("default", "paper"):
        raise StudioError(f'There is no method "{method}". Choose "default" or "paper".')
    names = () if parts is None else listener.parse_instruments(parts, [t.name for t in taught])
    if len(names) > MOST_PARTS:
        raise StudioError(f"{len(names)} parts are too many. Ask for {MOST_PARTS} at most.")
    if method == "paper":
        if score:
            raise StudioError("The paper's method uses no score. Leave it out, or use the default.")
        paper.check_instruments(names)
    score = score and _as_named(score, names)
    if score and len(score.parts) > MOST_PARTS:
        raise StudioError(
            f"{quoted(score.name)} has {len(score.parts)} parts, and {MOST_PARTS} is the most that "
            "can be separated. Export only the parts that you want."
        )
    if score and names and len(names) != len(score.parts):
        listed = ", ".join(part.name for part in score.parts)
        raise StudioError(
            f"{quoted(score.name)} has {len(score.parts)} parts ({listed}), not {len(names)}. "
            "Name an instrument for each, in that order, or name none."
        )
    return names


def _as_named(score: Score, names: Sequence[str]) -> Score:
    """A MIDI file may have a track for each hand, where only the piano is named."""
    return replace(score, parts=score.players) if len(names) == len(score.players) else score


def _listen(source: AudioStream, progress: Progress) -> Hearing:
    hearing = listener.listen(source, keep_chances=True, progress=progress)
    if hearing.end < SHORTEST_S:
        raise StudioError(
            f"{quoted(source.path)} lasts only {hearing.end:.2f} s. "
            f"Use a recording of at least {SHORTEST_S:g} s."
        )
    return hearing


def _require_music(source: AudioStream, hearing: Hearing, lineup: Lineup) -> None:
    if not hearing.notes and not lineup.present:
        raise StudioError(
            f"No notes can be heard in {quoted(source.path)}: it is silent, or only noise. "
            "Check the microphone and its level, and record closer to the players."
        )


def _by_ear(
    source: AudioStream,
    hearing: Hearing,
    lineup: Lineup,
    names: Sequence[str],
    taught: Sequence[Taught],
) -> Found:
    """Drums are a part without notes."""
    notes = hearing.notes
    drums = {"drums", *(each.name for each in taught if each.kind == "drums")}
    if not notes or set(names or by_ear.detected(lineup)) <= drums:
        return _parts(names or by_ear.detected(lineup)), []
    kinds = kinds_of(names or by_ear.detected(lineup), taught)
    sounds, other_sounds = sources_of(kinds, unasked(kinds, lineup))
    if any(sounds):
        notes = weighed_by_source(notes, source, distinct([*sounds, *other_sounds]))
    heard = NoteTable.of(notes, source)
    if names:
        roles = by_ear.asked_roles([n for n in names if n not in drums], notes, lineup, taught)
        others = by_ear.unasked_players(heard, notes, roles, lineup, taught)
    else:
        roles, others = by_ear.propose(heard, notes, lineup, taught), []
        names = [role.instrument for role in roles] + ["drums"] * ("drums" in lineup.present)
    found = by_ear.assign(heard, [*roles, *others])
    players = {part: role for part, role in enumerate(roles) if not role.chordal}
    found += hidden_notes(hearing, found, players)
    places = dict(enumerate(index for index, name in enumerate(names) if name not in drums))
    return _parts(names), [n if n.part is None else replace(n, part=places[n.part]) for n in found]


def _by_score(
    source: AudioStream, hearing: Hearing, score: Score, names: Sequence[str], progress: Progress
) -> Found:
    written = by_score.written_notes(source, score, progress)
    played = by_score.reconcile(written, hearing, len(score.parts))
    if by_score.share_heard([n for n in played if n.part is not None], hearing) < MATCHING_SHARE:
        raise by_score.mismatch(source, score, "most of the written notes are not heard")
    instruments: Sequence[str | None] = names or [*map(by_score.instrument_of, score.parts)]
    titles = [
        title_of(instrument) if instrument and not by_score.is_named(part) else part.name
        for part, instrument in zip(score.parts, instruments)
    ]
    parts = zip(parts_named(titles, instruments), score.parts)
    return tuple(replace(part, score_part=own.number) for part, own in parts), played


def _parts(instruments: Sequence[str]) -> tuple[SeparatedPart, ...]:
    return parts_named([title_of(name) for name in instruments], instruments)
