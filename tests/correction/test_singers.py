"""A singer who has every note in order is followed, however far out of tune."""

import numpy as np
import pytest

from musician_studio.engine.audio import Audio, write_audio
from musician_studio.engine.correction import correct
from musician_studio.engine.errors import StudioError
from tests.correction.takes import PITCHES, POSITIONS, column, score_in
from training.maker import Note, Piece
from training.maker.players.singer import Singer, sing
from training.signals import RATE

TIMES = 0.8 + 0.75 * POSITIONS


def sung(folder, pitches, **habits):
    """The take, and when its vowels begin."""
    random = np.random.default_rng(4)
    written = [Note(start, end, midi) for start, end, midi in zip(TIMES, TIMES[1:], pitches)]
    singer = Singer(tract=1.1, scooped=0.6, unsteadiness=0.12, timing_s=0.015, **habits)
    stem = sing(written, None, singer, Piece.draw(random, TIMES[-1] + 1), random)
    sound = 0.05 * stem.samples + random.normal(0, 2e-4, len(stem.samples)).astype("f4")
    write_audio(folder / "take.wav", Audio(sound[:, None], RATE))
    return folder / "take.wav", np.array([note.onset for note in stem.notes])


@pytest.mark.parametrize(
    ("pitches", "habits"),
    [
        (np.add(PITCHES, -12), {"intonation": 0.55}),
        (np.add(PITCHES, -19), {"intonation": 0.25, "drift": -0.11}),
        (np.add(PITCHES, -12 - 12 * (POSITIONS[:-1] >= 16)), {"intonation": 0.25}),
    ],
    ids=["out of tune", "sinking by over a tone", "dropping an octave"],
)
def test_no_note_is_lost_and_no_jump_is_told(tmp_path, pitches, habits):
    take, onsets = sung(tmp_path, pitches, **habits)
    result = correct(take, score=score_in(tmp_path))
    assert result.sung
    assert [(note.event, note.passage) for note in result.notes] == [(i, 0) for i in range(40)]
    assert np.mean(np.abs(column(result, "onset") - onsets) < 0.05) >= 0.9


def test_a_key_that_drifts_is_no_row_of_wrong_notes(tmp_path):
    take, _ = sung(tmp_path, np.add(PITCHES, -12), intonation=0.1, drift=-0.11)
    result = correct(take, score=score_in(tmp_path))
    assert {note.status for note in result.notes} == {"played"}
    assert result.notes[3].key_drift - result.notes[-3].key_drift == pytest.approx(2, abs=0.6)


def test_with_no_score_a_sung_note_is_one_note(tmp_path):
    take, onsets = sung(tmp_path, np.add(PITCHES, -12), intonation=0.4, vibrato=0.6)
    found = column(correct(take), "onset")
    assert abs(len(found) - len(onsets)) <= 2
    assert np.mean(np.abs(found - onsets[:, None]).min(axis=1) < 0.05) >= 0.9


def test_another_song_in_the_same_rhythm_is_still_refused(tmp_path):
    take, _ = sung(tmp_path, np.random.default_rng(0).permutation(PITCHES) - 12, intonation=0.2)
    with pytest.raises(StudioError, match="does not match"):
        correct(take, score=score_in(tmp_path))
