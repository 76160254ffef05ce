from dataclasses import replace

import numpy as np
import pytest

from musician_studio.engine.tablature import editing
from musician_studio.engine.tablature.example import compose
from musician_studio.engine.tablature.line.notes import Drums
from musician_studio.engine.tablature.placing.rhythm import with_rhythm
from tests.tablature.lines import field

ROOTS = (33, 33, 38, 33, 40, 38, 35, 33)
# One bar in eighths: semitones above the root, or a note held.
BARS = {
    "rock": ((4, 4), 120, "0 0 0 0 0 0 0 0"),
    "dotted": ((4, 4), 100, "0 - - 0 7 - - 7"),
    "walking": ((4, 4), 130, "0 - 4 - 7 - 9 -"),
    "waltz": ((3, 4), 110, "0 - 7 - 7 -"),
    "slow waltz": ((3, 4), 90, "0 - - - 7 -"),
    "ballad": ((6, 8), 62, "0 4 7 12 7 4"),
    "jig": ((6, 8), 100, "0 - - 7 7 9"),
}


def played(name, pickup=""):
    metre, tempo, bar = BARS[name]
    words = [word if word == "-" else f"F{r + int(word)}" for r in ROOTS for word in bar.split()]
    tab = compose(" ".join([pickup, *words]), tempo, steps=3 if metre == (6, 8) else 2)
    slips = np.random.default_rng(0).normal(0, 0.008, len(tab.notes))
    notes = tuple(replace(n, onset=n.onset + slip) for n, slip in zip(tab.notes, slips))
    return replace(tab, notes=notes)


@pytest.mark.parametrize("name", BARS)
def test_the_metre_and_its_tempo_are_found(name):
    tab = with_rhythm(played(name))
    assert (tab.metre, tab.notes[0].beat) == (BARS[name][0], 0)
    assert tab.tempo == pytest.approx(BARS[name][1], abs=2)


@pytest.mark.parametrize("name", ["rock", "dotted", "walking", "waltz", "jig"])
@pytest.mark.parametrize("pickup", ["F32", "F28 F31"])
def test_a_pickup_comes_before_the_first_bar_line(name, pickup):
    tab = with_rhythm(played(name, pickup))
    assert (tab.metre, tab.notes[len(pickup.split())].beat) == (BARS[name][0], tab.quarters_in_bar)


def test_a_chosen_metre_stands_until_it_is_left_to_the_ear_again():
    tab = editing.change_rhythm(with_rhythm(played("waltz")), metre=(4, 4))
    assert editing.change_rhythm(tab, downbeat=1.0).metre == (4, 4)
    assert editing.change_rhythm(tab, metre=None).metre == (3, 4)


def test_the_drums_place_a_bass_that_never_plays_on_the_beat():
    tab = compose(". . F33 - - - - - . . F33 - - - - - " * 6, 100)
    beats = np.array(tab.beat_times[:24])
    drums = Drums(tuple(beats[::4]), tuple(beats[1::2]))
    assert field(with_rhythm(replace(tab, drums=drums)), "beat") == field(tab, "beat")
    assert field(with_rhythm(tab), "beat") != field(tab, "beat")
