"""Slips go; what the player meant stays."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from musician_studio.engine.audio import read_audio, write_audio
from musician_studio.engine.correction import Correction, correct
from musician_studio.engine.correction.editing import adjust, move_onset, pin, retime
from musician_studio.engine.correction.notes.findings import TakeNote
from musician_studio.engine.correction.wording import sentences
from tests.correction.takes import (
    MEANT,
    PITCHES,
    POSITIONS,
    column,
    record,
    score_in,
    slips,
    spread_ms,
    tones,
)


def from_onsets(onsets, positions=POSITIONS[:-1], free=(), passages=None, **marks):
    """Each of `marks` names a field, and gives its value for every note."""
    notes = tuple(
        TakeNote(
            60, float(position), 0.5, str(int(position // 4) + 1), 1.0, position * 0.5, i,
            passages[i] if passages else 0, "played", free_length=i in free, onset=float(onset),
            end=onset + 0.1, spread=0.004,
            **{"confidence": 1.0} | {name: values[i].item() for name, values in marks.items()},
        )
        for i, (onset, position) in enumerate(zip(onsets, positions))
    )  # fmt: skip
    return retime(Correction("take.wav", float(onsets[-1]) + 1, notes, ((0.0, "1"),)))


def moves(result):
    return column(result, "intended") - column(result, "onset")


@pytest.fixture(scope="module")
def slipped(tmp_path_factory):
    folder = tmp_path_factory.mktemp("slipped")
    return correct(record(folder, tones(MEANT + slips())), score=score_in(folder))


def test_the_corrected_audio_has_lost_most_of_its_slips(slipped, tmp_path):
    write_audio(tmp_path / "again.wav", slipped.render())
    heard = column(correct(tmp_path / "again.wav", score=slipped.score), "onset")
    assert spread_ms(heard - column(slipped, "intended")) < 2
    assert spread_ms(heard - MEANT[:-1]) < 0.55 * spread_ms(slips())


def test_a_take_without_slips_comes_back_practically_unmoved(tmp_path):
    result = correct(record(tmp_path, tones()), score=score_in(tmp_path))
    assert np.abs(moves(result)).max() < 0.004
    assert any(sentence.startswith("Your timing is steady") for sentence in sentences(result))


def test_strength_scales_the_moves_and_at_zero_gives_the_take_itself(slipped):
    assert moves(adjust(slipped, strength=0.5)) == pytest.approx(moves(slipped) / 2)
    unchanged = adjust(slipped, strength=0).render().samples
    assert np.array_equal(unchanged, read_audio(slipped.source).samples)


def test_a_smoother_curve_counts_more_as_slip(slipped):
    sizes = [np.abs(moves(adjust(slipped, smoothness=x))).mean() for x in (-1, 0, 1)]
    assert sizes[0] < sizes[1] < sizes[2]


def test_one_slip_in_a_clean_take_is_taken_out_and_its_bar_named():
    result = from_onsets(MEANT[:-1] + 0.08 * (np.arange(40) == 14))
    assert column(result, "intended") == pytest.approx(MEANT[:-1], abs=0.01)
    assert "Practise bar 3. The C4 comes late." in sentences(result)


@pytest.mark.parametrize(("extra", "free"), [(0.12, {21}), (1.5, {21}), (0.45, set())])
def test_a_fermata_or_a_breath_is_left_alone(extra, free):
    held = MEANT[:-1] + extra * (np.arange(40) > 21)
    assert np.abs(moves(from_onsets(held, free=free))).max() < 0.004
    slipped = from_onsets(held + slips(0.02)[:-1], free=free)
    assert spread_ms(column(slipped, "intended") - held) < 0.7 * spread_ms(slips(0.02))


def test_a_steady_swing_is_kept():
    positions = np.arange(48) / 2
    swung = 1 + 0.6 * (positions + 0.15 * (positions % 1 > 0))
    result = from_onsets(swung + np.random.default_rng(0).normal(0, 0.015, 48), positions)
    assert spread_ms(column(result, "intended") - swung) < 6


def test_a_pinned_note_stays_until_it_is_unpinned(slipped):
    worst = int(np.abs(moves(slipped)).argmax())
    pinned = pin(slipped, worst)
    assert (moves(pinned)[worst], pinned.notes[worst].slip_ms) == (0, 0)
    assert pin(pinned, worst, False) == slipped


def test_a_dragged_onset_cannot_pass_its_neighbour(slipped):
    dragged = move_onset(slipped, 5, 99.0)
    assert slipped.notes[5].onset < dragged.notes[5].onset < dragged.notes[6].onset


def test_a_doubtful_onset_moves_less_than_a_sure_one(slipped):
    worst = int(np.abs(moves(slipped)).argmax())
    notes = list(slipped.notes)
    notes[worst] = replace(notes[worst], confidence=0.05, spread=0.03)
    doubted = retime(replace(slipped, notes=tuple(notes)))
    assert abs(moves(doubted)[worst]) < 0.6 * abs(moves(slipped)[worst])


def test_a_take_can_be_given_the_teachers_phrasing_at_its_own_tempo(slipped, tmp_path):
    teacher = 0.6 + 0.45 * POSITIONS + 0.2 * np.sin(2 * np.pi * POSITIONS / 32)
    reference = record(tmp_path, tones(teacher), "teacher.wav")
    own = correct(slipped.source, score=slipped.score, reference=reference)
    assert column(own, "intended") == pytest.approx(column(slipped, "intended"))
    guided = column(adjust(own, towards="reference"), "intended")
    scale, offset = np.polyfit(teacher[:-1], guided, 1)
    assert spread_ms(guided - scale * teacher[:-1] - offset) < 5
    assert np.ptp(guided) == pytest.approx(np.ptp(MEANT[:-1]), abs=0.1)


def test_with_no_score_the_notes_and_rhythm_are_inferred_and_slips_shrink(tmp_path):
    even = 0.6 + POSITIONS * 0.55
    result = correct(record(tmp_path, tones(even + slips(0.02))))
    assert column(result, "midi").tolist() == PITCHES
    steps = np.diff(column(result, "position"))
    assert steps / steps[0] == pytest.approx(np.diff(POSITIONS[:-1]))
    assert spread_ms(column(result, "intended") - even[:-1]) < 0.6 * spread_ms(slips(0.02))


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(
        st.tuples(st.floats(0.011, 4), st.sampled_from([0, 0.125, 0.5, 1, 8, -4]), st.booleans()),
        min_size=1,
        max_size=30,
    ),
    st.floats(0, 1),
    st.floats(-1, 1),
)
def test_the_time_map_never_runs_backwards(steps, strength, smoothness):
    gaps, lengths, free = zip(*steps)
    passages = np.cumsum(np.less(lengths, 0)).tolist()
    result = from_onsets(
        np.cumsum(gaps), 200 + np.cumsum(lengths), set(np.flatnonzero(free)), passages
    )
    for times in adjust(result, strength=strength, smoothness=smoothness).time_map():
        assert np.all(np.diff(times) > 0)


@pytest.mark.parametrize("seed", range(3))
def test_with_no_score_rubato_is_not_written_down_as_odd_rhythm(tmp_path, seed):
    result = correct(record(tmp_path, tones(MEANT + slips(0.035, seed))))
    left = spread_ms(column(result, "intended") - MEANT[:-1])
    assert left < 0.7 * spread_ms(slips(0.035, seed))


def test_an_unsure_note_stays_where_it_is_while_its_neighbours_move():
    unsure = np.arange(40) == 14
    times = MEANT[:-1] + slips(0.025)[:-1] + 0.06 * unsure
    result = from_onsets(times, confidence=np.where(unsure, 0.2, 0.95))
    assert result.notes[14].unsure
    assert moves(result)[14] == 0
    assert np.abs(moves(result)).mean() > 0.008


@pytest.mark.parametrize(
    ("slip", "confidence", "believed"),
    [(0.14, 0.98, True), (0.14, 0.6, False), (-0.33, 1.0, False)],
)
def test_a_slip_too_large_for_its_confidence_is_taken_for_a_mishearing(slip, confidence, believed):
    odd = np.arange(40) == 2
    times = 1 + np.arange(40) * 0.6 + slip * odd
    result = from_onsets(times, np.arange(40.0), confidence=np.where(odd, confidence, 1))
    assert result.notes[2].unsure != believed
    assert moves(result)[2] == pytest.approx(-slip * believed, abs=0.02)
    confirmed = move_onset(result, 2, times[2])
    assert moves(confirmed)[2] == pytest.approx(-slip, abs=0.03)


@pytest.mark.parametrize(("ratio", "written"), [(0.85, True), (0.5, True), (0.6, False)])
def test_a_new_tempo_is_no_slip(ratio, written):
    later = np.arange(32) >= 16
    times = 1 + np.r_[0, np.cumsum(np.where(later, 0.7 * ratio, 0.7))[:-1]]
    result = from_onsets(times, np.arange(32.0), tempo_section=later * int(written))
    assert np.abs(moves(result)).max() < 0.003


def test_a_written_ritardando_may_be_as_steep_as_the_player_likes():
    slowing = (np.arange(40) >= 18) & (np.arange(40) < 24)
    meant = 1 + np.r_[0, np.cumsum(0.4 * np.where(slowing, 1.12 ** np.cumsum(slowing), 1))[:-1]]
    result = from_onsets(
        meant + slips(0.012)[:-1],
        np.arange(40.0),
        tempo_changing=slowing,
        tempo_section=(np.arange(40) >= 24).astype(int),
    )
    assert np.abs(moves(result)[15:27]).max() < 0.025
    assert not column(result, "pause")[19:24].any()


def test_a_written_swing_is_kept_however_few_its_pairs():
    positions = np.array([0, 1, 2, 2.5, 3, 4, 5, 6, 6.5, 7, 8, 9, 10, 10.5, 11, 12])
    swung = 1 + 0.6 * (positions + 0.16 * (positions % 1 > 0))
    assert np.abs(moves(from_onsets(swung, positions, swung=np.ones(16, bool)))).max() < 0.003
