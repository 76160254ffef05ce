"""The three stages put together: a player in company, an ensemble, or no music at all."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from musician_studio.engine.audio import Samples, resample
from training.maker import company, players
from training.maker.channel import Channel, Rig
from training.maker.labels import Note, Stem
from training.maker.piece import Piece
from training.signals import RATE, one_of
from training.sounds import Bank

# The chance of each kind of company in a student's take.
AT_HOME = {
    "backing": 0.15, "band": 0.05, "click": 0.15, "count-in": 0.05, "talk": 0.06,
    "tuning up": 0.04, "household": 0.15,
}  # fmt: skip
# Parts that double a line at the unison or the octave are the hardest to tell apart.
UNISON_CHANCE, OCTAVE_CHANCE = 0.07, 0.05


@dataclass(frozen=True, eq=False)
class Take:
    """One recording, at RATE. Its stems, the lead's first, are dry unless it was made `apart`."""

    mix: Samples
    stems: tuple[Stem, ...]
    piece: Piece
    channel: Channel

    def mono(self, rate: int) -> Samples:
        return resample(self.mix, RATE, rate)

    def pitched(self) -> list[tuple[int, Note]]:
        """Every labelled note that has a pitch, with the place of its stem."""
        return [
            (i, note) for i, stem in enumerate(self.stems) for note in stem.notes if note.pitched
        ]


def solo(
    bank: Bank,
    player: str | Callable[[Piece], Stem],
    seconds: float,
    random: Generator,
    *,
    chances: Mapping[str, float] = AT_HOME,
    beat_s: float = 0.0,
    channel: Channel | None = None,
    apart: bool = False,
) -> Take:
    """`player` is an instrument's name, or plays a piece. `chances` are of `company.KINDS`."""
    kinds = [kind for kind, chance in chances.items() if random.random() < chance]
    waits = any(kind in company.BEFORE_THE_MUSIC for kind in kinds)
    start_s = min(random.uniform(1.3, 3), 0.45 * seconds) * waits
    piece = Piece.draw(random, seconds, beat_s=beat_s, start_s=start_s)
    lead = players.play(bank, player, piece, random) if isinstance(player, str) else player(piece)
    others = [stem for kind in kinds for stem in company.of_kind(kind, bank, piece, lead, random)]
    if channel is None and "band" in kinds and random.random() < 0.7:
        channel = Channel.draw(bank, random, "record")
    return record(bank, [lead.at(0), *others], piece, random, channel=channel, apart=apart)


def ensemble(
    bank: Bank,
    instruments: Sequence[str],
    seconds: float,
    random: Generator,
    *,
    in_unison: bool = False,
    channel: Channel | None = None,
    apart: bool = False,
) -> Take:
    """Equals, each with a part; or, `in_unison`, all on the first one's line if they reach it."""
    piece, stems = Piece.draw(random, seconds), list[Stem]()
    for name in instruments:
        draw = 0 if in_unison else random.random()
        if in_unison or (stems and name != "drums" and draw < UNISON_CHANCE + OCTAVE_CHANCE):
            line = _one_at_a_time(stems[0].written) if stems else []
            steps = (0,) if draw < UNISON_CHANCE else (12, -12)
            stem = players.line(bank, name, piece, random, doubling=line, intervals=steps)
        else:
            stem = players.play(bank, name, piece, random)
        stems.append(stem.at(float(np.clip(random.normal(0, 3.5), -9, 6))))
    return record(bank, stems, piece, random, channel=channel, apart=apart)


def no_music(bank: Bank, seconds: float, random: Generator) -> Take:
    """Talk, household noise or a metronome."""
    piece = Piece.draw(random, seconds)
    makers: list[Callable[[], Stem]] = [
        lambda: company.talk(bank, seconds, random),
        lambda: company.household(seconds, random),
        lambda: company.click(bank, piece.beats, piece, random),
    ]
    return record(bank, [one_of(random, makers, (5, 3, 1))().at(0)], piece, random)


def record(
    bank: Bank,
    stems: Sequence[Stem],
    piece: Piece,
    random: Generator,
    *,
    channel: Channel | None = None,
    apart: bool = False,
) -> Take:
    """Each stem through a rig of its own, and all through one channel. With `apart`, which is
    slower, each has its own place in the room, and is returned as it sounds in the mix."""
    channel = channel or Channel.draw(bank, random)
    played = [Rig.draw(stem.instrument, random).play(stem) for stem in stems]
    sounds = [stem.samples for stem in played]
    mix, heard = channel.record(sounds if apart else [np.sum(sounds, axis=0)], random)
    if apart:
        played = [replace(stem, samples=sound) for stem, sound in zip(played, heard)]
    return Take(mix, tuple(played), piece, channel)


def _one_at_a_time(notes: Sequence[Note]) -> list[Note]:
    """The highest of the notes that begin together."""
    highest = {note.onset: note for note in sorted(notes, key=lambda note: note.midi)}
    return [highest[onset] for onset in sorted(highest)]
