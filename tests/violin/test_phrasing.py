from dataclasses import replace

import numpy as np
import pytest

from musician_studio.engine.violin import play_violin
from musician_studio.engine.violin.editing import changed_span
from musician_studio.engine.violin.playing.strokes import plan_strokes
from musician_studio.engine.violin.result import marks_of, render_span
from tests.violin.sounds import RATE, level_db, pitch_curve, play

LINE = "G4 A4 B4 C5 | D5 G5 E5 C5 | A4 B4 G4:2 | "


def strokes(text, **options):
    played = play_violin(text, **{"tempo": 120, "phrasing": 1, **options})
    return plan_strokes(played.notes, marks_of(played), played.controls)


def test_notes_keep_their_written_times_unless_phrasing_is_asked_for():
    played = play_violin(LINE * 2)
    planned = plan_strokes(played.notes, marks_of(played), played.controls)
    assert [each.onset for each in planned] == [note.onset for note in played.notes]


def test_free_timing_grows_with_the_control_keeps_its_order_and_never_drifts():
    half, whole = (
        np.array([s.onset - s.note.onset for s in strokes(LINE * 20, phrasing=amount)])
        for amount in (0.5, 1)
    )
    assert whole == pytest.approx(2 * half)
    assert 0.05 < np.abs(whole).max() < 0.45
    assert np.diff(whole).min() > -0.4


def test_a_phrase_swells_to_its_peak_and_breathes_at_its_end():
    sound = play(LINE * 2, tempo=120, phrasing=1, mark="dolce")
    exact = play(LINE * 2, tempo=120, mark="dolce")

    def added(start, end):
        return level_db(sound, start, end) - level_db(exact, start, end)

    assert added(2, 3.5) > max(added(0, 1), added(5, 5.7)) + 2
    assert added(5.88, 5.98) < -12


def test_marcato_stresses_the_metre_and_dolce_slides_more():
    def stress(mark):
        levels = np.array([s.shape.level_db[0] for s in strokes("A4 " * 200, mark=mark)])
        return levels[::4].mean() - levels[1::2].mean()

    assert stress("marcato") > stress("dolce") + 1.5
    below = [
        86 - pitch_curve(play("(F5 D6)", phrasing=1, mark=m, vibrato_depth=0), 85, 1, 1.1).min()
        for m in ("marcato", "dolce")
    ]
    assert below[1] > below[0] + 0.3


def test_vibrato_grows_on_a_long_note():
    sound = play("B4:4", phrasing=1)
    assert pitch_curve(sound, 71, 2.4, 3.4).std() > 1.7 * pitch_curve(sound, 71, 0.3, 1).std()


def test_the_same_seed_phrases_alike_and_another_does_not():
    first, again, other = (play("G4 A4 B4", phrasing=1, seed=seed) for seed in (3, 3, 4))
    assert np.array_equal(first, again)
    assert strokes(LINE, seed=3)[2].onset != strokes(LINE, seed=4)[2].onset
    assert len(other) == len(first)


def test_a_span_sounds_as_it_does_in_the_whole_and_a_mark_changes_only_its_own():
    old = play_violin(f"fff {LINE} (D4+B4:3 tr A4) pizz G3 arco {LINE * 2}", tempo=150, phrasing=1)
    notes = [replace(n, mark="feroce") if 11 <= i <= 12 else n for i, n in enumerate(old.notes)]
    new = replace(old, notes=tuple(notes))
    start, end = changed_span(old, new)
    patched = old.render().samples[:, 0]
    patched[round(start * RATE) : round(end * RATE)] = render_span(new, start, end)
    assert np.allclose(patched, new.render().samples[:, 0], atol=1e-4)
    assert end - start < 10
    assert changed_span(replace(old, mark="dolce"), replace(new, mark="dolce")) is None
