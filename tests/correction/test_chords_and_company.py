"""Each note of a chord gets its own verdict, and a backing does not lose the player."""

import numpy as np
import pytest

from musician_studio.engine.audio import Audio, write_audio
from musician_studio.engine.correction import Correction, correct
from musician_studio.engine.correction.example import play
from musician_studio.engine.pitches import hertz
from tests.correction.scores import write_midi
from tests.correction.takes import PITCHES, POSITIONS, RATE, column, slips, tones

CHORDS = [
    (48, 64, 67, 72), (53, 65, 69, 74), (55, 62, 65, 71), (45, 60, 64, 69), (50, 60, 65, 69),
    (43, 59, 62, 65), (52, 59, 62, 67), (48, 57, 64, 67), (53, 57, 62, 72), (48, 55, 64, 70),
]  # fmt: skip
WRITTEN = [(2 * beat, 1.9, midi) for beat, chord in enumerate(CHORDS) for midi in chord]


def piano(notes):
    """From (start, length, midi) in quarter notes, with stiff strings that die away."""
    rng = np.random.default_rng(0)
    sound = rng.normal(
        0, 1e-4, round((max(start + length for start, length, _ in notes) / 2 + 2) * RATE)
    )
    for start, length, midi in notes:
        time, n = np.arange(round((length / 2 + 0.1) * RATE)) / RATE, np.arange(1, 9)[:, None]
        phases = 2 * np.pi * (hertz(midi) * n * (1 + 1e-4 * n**2) * time + rng.random((8, 1)))
        tone = (np.sin(phases) * n**-1.3 * np.exp(-time * (1 + n / 2))).sum(axis=0)
        tone += rng.normal(0, 0.1, len(time)) * np.exp(-time / 0.01)
        tone *= np.minimum(time / 0.003, 1) * np.exp(-np.maximum(time - length / 2, 0) / 0.02)
        sound[round((0.6 + start / 2) * RATE) :][: len(tone)] += 0.08 * tone
    return sound.astype(np.float32)


def recorded(folder, sound):
    write_audio(folder / "take.wav", Audio(sound[:, None], RATE))
    return folder / "take.wav"


def faults(result):
    return {
        (n.event, n.midi, n.status, n.played_midi) for n in result.notes if n.status != "played"
    }


def test_wrong_missing_and_extra_keys_are_each_named(tmp_path):
    notes = [(s, length, midi - ((s, midi) == (6, 64))) for s, length, midi in WRITTEN]
    notes = [note for note in notes if note[::2] != (2, 69)] + [(16, 1.9, 66)]
    result = correct(
        recorded(tmp_path, piano(notes)), score=write_midi(tmp_path / "a.mid", WRITTEN)
    )
    assert faults(result) == {(3, 64, "wrong", 63), (1, 69, "missing", None)}
    assert [(note.event, note.midi) for note in result.extra_notes] == [(8, 66)]
    result.save(tmp_path / "take.json")
    assert Correction.load(tmp_path / "take.json") == result


def test_a_track_for_each_hand_is_one_part(tmp_path):
    hands = [[note for note in WRITTEN if (note[2] > 56) == right] for right in (True, False)]
    score = write_midi(tmp_path / "a.mid", *hands, name=["Piano right", "Piano left"])
    result = correct(recorded(tmp_path, piano(WRITTEN)), score=score)
    assert len(column(result, "onset")) == len(WRITTEN)
    assert not faults(result)


def test_the_chords_of_a_played_in_score_are_chords(tmp_path):
    late = np.random.default_rng(1).uniform(0, 0.15, len(WRITTEN))
    score = write_midi(
        tmp_path / "a.mid", [(s + by, *rest) for (s, *rest), by in zip(WRITTEN, late)]
    )
    result = correct(recorded(tmp_path, piano(WRITTEN)), score=score)
    assert len({note.event for note in result.notes}) == len(CHORDS)
    assert not faults(result)


@pytest.mark.parametrize("in_the_score", [True, False])
def test_an_accompanist_as_loud_as_the_player_does_not_lose_them(tmp_path, in_the_score):
    harmonies = [(43, 59, 62), (50, 57, 66), (48, 55, 64), (45, 57, 61)] * 2
    backing = [(beat, 0.95, midi) for beat in range(32) for midi in harmonies[beat // 4]]
    times = 0.6 + POSITIONS / 2 + slips(0.025)
    line, company = play(tones(times), RATE).samples[:, 0], piano(backing)
    company[: len(line)] += line * (company.std() / line.std())
    parts = [list(zip(POSITIONS, np.diff(POSITIONS), PITCHES))] + [backing] * in_the_score
    score = write_midi(tmp_path / "duet.mid", *parts, name=["Flute", "Piano"])
    result = correct(recorded(tmp_path, company), score=score, part=1)
    assert result.accompanied
    assert not faults(result)
    assert np.mean(np.abs(column(result, "onset") - times[:-1]) < 0.035) >= 0.9
    assert not result.warnings
