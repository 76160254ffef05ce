import json
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from musician_studio.engine.errors import StudioError
from musician_studio.engine.tablature import Tablature, editing
from musician_studio.engine.tablature.example import compose
from musician_studio.engine.tablature.line.tunings import TUNINGS, parse_tuning, tuning_name
from tests.tablature.lines import SLAP, assert_playable, field, tabs

seeded = settings(derandomize=True, deadline=None, max_examples=40)


def places(tab):
    return [(note.string, note.fret) for note in tab.notes]


def test_slapped_octaves_take_the_octave_shape():
    tab = compose("T28 P40 T31 P43 T36 P48 T38 P50", 100)
    assert places(tab) == [(4, 0), (2, 2), (4, 3), (2, 5), (3, 3), (1, 5), (3, 5), (1, 7)]


def test_a_scale_up_the_neck_stays_under_one_hand():
    frets = field(compose("F41 F43 F45 F46 F48 F50 F52 F53", 120), "fret")
    assert max(frets) - min(frets) <= 3


def test_legato_stays_on_one_string():
    assert places(compose("T31 H33 - - T36 S38", 100)) == [(4, 3), (4, 5), (3, 3), (3, 5)]


@pytest.mark.parametrize(
    ("text", "strings"),
    [("Drop D", (26, 33, 38, 43)), ("C G C F", (24, 31, 36, 41)), ("dadg", (26, 33, 38, 43)),
     ("EbAbDbGb", (27, 32, 37, 42)), ("b,e,a,d,g", (23, 28, 33, 38, 43)),
     ("E1 A1 D2 G2 C3", (28, 33, 38, 43, 48))],
)  # fmt: skip
def test_tunings_are_read_as_bassists_write_them(text, strings):
    assert parse_tuning(text) == strings
    assert parse_tuning(tuning_name(strings)) == strings


@seeded
@given(st.text("ABCDEFGHb#♭0129 ,-x", max_size=14))
def test_any_typed_tuning_is_read_or_refused(text):
    with suppress(StudioError):
        strings = parse_tuning(text)
        assert list(strings) == sorted(set(strings))


def test_a_chosen_string_is_kept_and_its_neighbours_follow():
    tab = compose("F40 F41 F43 F41 F40", 120)
    moved = editing.set_string(tab, 2, 4)
    assert field(moved, "midi") == field(tab, "midi")
    assert places(moved)[2] == (4, 15)
    assert min(field(moved, "fret")) >= 12
    assert places(editing.set_pitch(moved, 1, 30))[2] == (4, 15)
    assert places(editing.set_bass(moved, "five-string", 24))[2] == (4, 15)


def test_an_edit_that_cannot_be_played_is_refused():
    tab = compose("T28 P52", 100)
    for change in (
        lambda: editing.set_string(tab, 0, 1),
        lambda: editing.set_pitch(tab, 0, 27),
        lambda: editing.set_technique(tab, 0, "hammer_on"),
    ):
        with pytest.raises(StudioError):
            change()


def test_an_added_note_takes_a_free_sixteenth_and_shortens_the_one_before():
    tab = compose("T33 - - - T36 - - -", 100)
    added, index = editing.add_note(tab, tab.notes[0].onset + 0.31, 2)
    assert (index, field(added, "beat"), field(added, "midi")) == (1, [0, 0.5, 1], [33, 38, 36])
    assert added.notes[0].beats == 0.5
    assert field(editing.delete_note(added, 1), "midi") == [33, 36]


def test_a_double_stop_is_made_changed_and_taken_apart():
    tab, second = editing.add_second_note(compose("F35 - F38 -", 100), 0)
    assert (second, field(tab, "midi"), field(tab, "beat")) == (1, [35, 42, 38], [0, 0, 0.5])
    assert places(editing.set_string(tab, 1, 3))[:2] == [(4, 7), (3, 9)]
    with pytest.raises(StudioError, match="a string each"):
        editing.set_pitch(editing.set_pitch(tab, 0, 29), 1, 31)
    alone = editing.delete_note(tab, 0)
    assert (field(alone, "midi"), field(alone, "with_previous")) == ([42, 38], [False, False])


def test_a_bend_moves_an_open_string_to_a_fret_or_is_refused():
    tab = compose("F28 - F38 -", 100)
    assert editing.set_bend(tab, 1, 2).notes[1].fret > 0
    with pytest.raises(StudioError, match="fretted"):
        editing.set_vibrato(tab, 0, True)


@pytest.mark.parametrize("factor", [0.5, 2])
def test_halving_or_doubling_the_tempo_scales_every_place(factor):
    tab = compose(SLAP, 100)
    scaled = editing.scale_tempo(tab, factor)
    assert field(scaled, "beat") == [beat * factor for beat in field(tab, "beat")]


def test_six_eight_counts_dotted_quarters():
    tab = compose("F33 - F36 F38 F40 F38 " * 6, 80, steps=3)
    jig = editing.set_rhythm(tab, tempo=None, metre=(6, 8), downbeat=None)
    assert field(jig, "beat")[:6] == [0, 1, 1.5, 2, 2.5, 3]
    assert jig.tempo == pytest.approx(80, abs=1)


@seeded
@given(tabs(), st.data())
def test_any_edits_leave_a_tab_that_is_playable_and_reopens_whole(tmp_path_factory, tab, data):
    def number(low, high):
        return data.draw(st.integers(low, high))

    def one_of(*values):
        return data.draw(st.sampled_from(values))

    for _ in range(4):
        assert_playable(tab)
        index = number(0, max(len(tab.notes) - 1, 0))
        changes = [
            (editing.set_bass, one_of(*TUNINGS), number(12, 24)),
            (lambda *given: editing.add_note(*given)[0], number(0, 60) / 10, number(1, 4)),
            (editing.scale_tempo, one_of(0.5, 2)),
        ] + bool(tab.notes) * [
            (editing.set_pitch, index, number(21, 70)),
            (editing.set_fret, index, number(0, 24)),
            (editing.set_string, index, number(1, 6)),
            (editing.set_technique, index, one_of("ghost", "pull", "slide", "pull_off")),
            (editing.delete_note, index),
            (editing.set_bend, index, number(0, 2), one_of(False, True)),
            (editing.set_vibrato, index, one_of(False, True)),
            (lambda *given: editing.add_second_note(*given)[0], index),
        ]
        change, *values = changes[number(0, len(changes) - 1)]
        with suppress(StudioError):
            tab = change(tab, *values)
    assert_playable(tab)
    path = tmp_path_factory.mktemp("saved") / "tab.json"
    tab.save(path)
    assert Tablature.load(path) == tab


@pytest.mark.parametrize(
    ("of_tab", "of_note"),
    [({"tuning": []}, {}), ({"metre": [4, 0]}, {}), ({"beat_times": [1, 1]}, {}),
     ({"duration": 1e12}, {}), ({}, {"string": 9}), ({}, {"fret": 7}), ({}, {"beat": 1e12}),
     ({}, {"beats": 1e12}), ({}, {"technique": "bowed"}), ({}, {"onset": 500}),
     ({}, {"with_previous": True}), ({}, {"bend": 9}), ({"drums": {"kicks": [1e12]}}, {}),
     ({"chosen_metre": [0, 4]}, {}), ({"chosen_tuning": [1]}, {})],
)  # fmt: skip
def test_a_damaged_tab_is_refused(tmp_path, of_tab, of_note):
    path = tmp_path / "tab.json"
    compose(SLAP, 100).save(path)
    fields = json.loads(path.read_text()) | of_tab
    fields["notes"][0] |= of_note
    path.write_text(json.dumps(fields))
    with pytest.raises(StudioError, match=r'"tab\.json" is damaged'):
        Tablature.load(path)


def test_the_first_format_still_opens(tmp_path):
    note = {"onset": 0.5, "end": 1, "midi": 31, "technique": "thumb", "string": 4, "fret": 3}
    fields = {"source": None, "title": "Old", "duration": 2, "notes": [note]}
    path = tmp_path / "old.json"
    path.write_text(json.dumps({"format": "musician-studio", "tool": "tab", "version": 1} | fields))
    tab = Tablature.load(path)
    assert (places(tab), tab.title) == ([(4, 3)], "Old")


def test_a_released_tab_keeps_its_tuning_and_metre_when_its_rhythm_is_read_again(tmp_path):
    fields = json.loads((Path(__file__).parents[1] / "formats" / "tab-1.json").read_bytes())
    (tmp_path / "old.json").write_text(json.dumps(fields | {"metre": [5, 4]}))
    tab = editing.change_rhythm(Tablature.load(tmp_path / "old.json"), downbeat=1.0)
    assert (tab.metre, tab.chosen_tuning) == ((5, 4), tuple(fields["tuning"]))
