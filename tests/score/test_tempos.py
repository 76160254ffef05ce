import numpy as np
import pytest

from musician_studio.engine.score import paced
from tests.score.pages import BACKWARD, direction, document, note, words

BAR = note() * 4
SIXTY = '<sound tempo="60"/>'


def gaps(score):
    score = paced(score)
    return np.diff([score.seconds(n.start) for n in score.part(1).notes]).round(6).tolist()


@pytest.mark.parametrize(
    ("text", "tempo"),
    [("♩ = 60", 60), ("Allegro (♩=c. 132)", 132), ("♩. = 40", 60), ("♪=100", 50), ("𝅗𝅥 = 50", 100),
     ("q = 72", 72), ("\ueca5 = 66-72", 66), ("dotted quarter = 60", 90), ("M.M. 88", 88),
     ("96 bpm", 96), ("= 84", 84), ("A = 442", 120), ("Capo = 12", 120), ("♩ = ♪", 120)],
)  # fmt: skip
def test_a_metronome_mark_in_words_sets_the_tempo(read, text, tempo):
    score = read(document([words(text) + BAR]))
    assert (score.tempos, score.tempo_words) == (((0, tempo),), ())


def test_a_metronome_mark_may_be_cut_into_pieces(read):
    mark = "<words>Vivo</words><symbol>metNoteHalfUp</symbol><words>= 70</words>"
    assert read(document([direction(mark) + BAR])).tempos == ((0, 140),)


def test_tempo_words_are_followed_and_known_as_guesses(read):
    texts = ["Adagio", "dolce", "Allegro ma non troppo", "meno mosso", "Tempo I", "slow bow"]
    score = read(document([words(text) + BAR for text in texts]))
    assert score.tempos == ((0, 60), (8, 128), (12, pytest.approx(105, abs=1)), (16, 60))
    assert [(w.start, w.kind) for w in score.tempo_words] == [
        (0, "tempo"), (8, "tempo"), (12, "tempo"), (16, "resume"),
    ]  # fmt: skip


def test_a_number_overrules_its_word_also_when_the_word_returns(read):
    bars = [words("Allegro") + '<sound tempo="99"/>', words("Adagio"), words("Allegro")]
    assert read(document([bar + BAR for bar in bars])).tempos == ((0, 99), (4, 60), (8, 99))


@pytest.mark.parametrize(("text", "side"), [("rit.", 1), ("poco rall.", 1), ("accel.", -1)])
def test_a_gradual_change_lasts_until_a_tempo(read, text, side):
    score = read(document([SIXTY + BAR, words(text) + BAR, words("a tempo") + BAR]))
    found = gaps(score)
    assert score.tempos == ((0, 60),)
    assert found[:4] + found[8:] == [1] * 7
    assert (side * np.diff(found[3:8]) > 0).all()


def test_a_ritardando_ends_at_a_repeat_and_counts_once_for_all_parts(read):
    part = [SIXTY + BAR, words("rit.") + BAR + BACKWARD]
    score = read(document(part, part))
    assert [(w.start, w.end) for w in score.tempo_words] == [(4, 8), (12, 16)]


def test_a_tempo_undoes_the_numbers_that_play_a_ritardando(read):
    bars = [SIXTY + BAR, words("rit.") + BAR, '<sound tempo="40"/>' + BAR, words("a tempo") + BAR]
    assert read(document(bars)).tempos == ((0, 60), (8, 40), (12, 60))


def test_a_fermata_holds_every_part_once_over_a_note_or_a_rest(read):
    held = note(marks="<fermata/>")
    upper = SIXTY + held + note() + note(None, marks="<fermata/>") + note()
    assert gaps(read(document([upper], [held + note() * 3]))) == [2, 3]


def test_swing_lengthens_first_eighths_until_it_is_cancelled(read):
    pair, triplet = note(length=0.5) * 2, note(length=1 / 3) * 3
    score = read(document([SIXTY + words("Swing") + pair * 3 + triplet, words("Straight") + pair]))
    assert score.swing == ((0, 4),)
    assert gaps(score) == pytest.approx([2 / 3, 1 / 3] * 3 + [1 / 3] * 3 + [0.5], abs=1e-5)
