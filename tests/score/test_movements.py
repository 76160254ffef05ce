import itertools

import pytest

from tests.score.pages import BACKWARD, direction, document, note, words

C, D, E, F, G, A = (note(step) for step in "CDEFGA")
END = "<barline><bar-style>light-heavy</bar-style></barline>"
METRE = "<attributes><time><beats>3</beats><beat-type>4</beat-type></time></attributes>"
FINE, DA_CAPO = words("Fine"), words("D.C. al Fine")


def renumbered(*movements):
    numbers = itertools.chain(*(range(1, len(bars) + 1) for bars in movements))
    first, *rest = document([*itertools.chain(*movements)]).split('<measure number="')
    bars = (f'<measure number="{n}"' + bar.partition('"')[2] for n, bar in zip(numbers, rest))
    return first + "".join(bars)


def letters(score):
    return "".join(n.name[0] for n in score.part(1).notes)


@pytest.mark.parametrize(
    ("movements", "order", "count"),
    [
        ([[C, D + END], [E, F + BACKWARD]], "CDEFEF", 2),
        ([[C, D + END], [E + FINE + END, F + DA_CAPO + END], [G, A]], "CDEFEGA", 3),
        ([[C + FINE, D + DA_CAPO], [E + FINE, F + DA_CAPO]], "CDCEFE", 2),
        ([[C, D + END], [E, F + words("D.C.") + END], [G]], "CDEFEFG", 3),
        ([[direction("<segno/>") + C + END], [D, direction("<segno/>") + E + words("D.S.")]],
         "CDEE", 2),
        # A trio or a second minuet counts its own bars, but belongs to the minuet.
        ([[C + END], [D, E + END], [words("Trio") + F + BACKWARD, G + words("M.D.C.")], [A]],
         "CDEFFGDEA", 3),
        ([[C, D + END], [words("Menuet II") + E, F + words("Menuet I da capo")]], "CDEFCD", 1),
        ([[C, D + FINE + END], [E, F + DA_CAPO]], "CDEFCD", 1),
    ],
)  # fmt: skip
def test_repeats_and_jumps_stay_inside_their_movement(read, movements, order, count):
    score = read(renumbered(*movements))
    assert (letters(score), len(score.movements)) == (order, count)


@pytest.mark.parametrize("heading", [words("II. Menuetto"), words("Presto"), METRE])
def test_a_movement_is_found_where_the_bars_count_on(read, heading):
    score = read(document([C, D + END, heading + E, F + BACKWARD]))
    assert letters(score) == "CDEFEF"
    assert [(m.start, m.end) for m in score.movements] == [(0, 2), (2, 6)]


@pytest.mark.parametrize(("bars_before", "count"), [(40, 2), (8, 1)])
def test_with_no_bar_line_a_new_metre_and_tempo_start_a_movement_but_not_after_an_introduction(
    read, bars_before, count
):
    assert len(read(document([C] * bars_before + [METRE + words("Presto") + D])).movements) == count


def test_music_after_a_da_capo_al_fine_is_never_dropped(read):
    assert letters(read(document([C + FINE, D + DA_CAPO, E, F, G]))) == "CDCEFG"


def test_the_middle_of_an_aria_in_another_metre_is_no_movement(read):
    score = read(document([C + FINE + END, METRE + words("Largo") + D, E + DA_CAPO + END]))
    assert (letters(score), len(score.movements)) == ("CDEC", 1)


@pytest.mark.parametrize(
    "text",
    ["Menuetto da capo", "M.D.C.", "M. D. C.", "Scherzo D.C. al Fine", "DC al Fine", "Men. D. C.",
     "Da Capo", "(D.C.)", "D.C. senza replica", "Dacapo", "DS al Fine"],
)  # fmt: skip
def test_a_jump_is_followed_however_it_is_worded(read, text):
    assert letters(read(document([C + FINE, D + words(text)]))) == "CDC"


@pytest.mark.parametrize("text", ["tacet on D.C.", "senza D.C.", "AC/DC style", "Capo 2"])
def test_words_that_only_mention_a_jump_are_not_one(read, text):
    assert letters(read(document([C + FINE, D + words(text)]))) == "CD"


def test_long_words_that_start_a_bar_early_mean_the_closing_bar_line(read):
    assert letters(read(document([C + FINE, D + words("Menuetto da capo"), E + END]))) == "CDEC"
