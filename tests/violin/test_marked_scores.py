from dataclasses import replace

import pytest

from musician_studio.engine.errors import StudioError
from musician_studio.engine.score import read_score
from musician_studio.engine.violin import play_violin
from musician_studio.engine.violin.exports import export_musicxml
from musician_studio.engine.violin.model.marks import (
    built_in,
    find_mark,
    forget_mark,
    keep_mark,
    rename_mark,
    taught_marks,
)
from tests.violin.sounds import direction, musicxml, note

REPEAT = '<barline><repeat direction="backward"/></barline>'


def marked(performance, marks):
    notes = tuple(replace(each, mark=mark) for each, mark in zip(performance.notes, marks))
    return replace(performance, notes=notes)


def test_an_exported_score_reads_back_with_the_new_marks_and_leaves_other_parts_alone(tmp_path):
    bar = (
        note("G4")
        + direction("<words>dolce e legato</words>")
        + note("A4")
        + note("B4")
        + note("C5")
    )
    score = musicxml(tmp_path / "s.xml", bar + REPEAT, names=("Flute", "Violin"))
    marks = [None, "feroce", None, "marcato"] * 2
    export_musicxml(marked(play_violin(score), marks), tmp_path / "out.musicxml")
    assert [each.mark for each in play_violin(tmp_path / "out.musicxml").notes] == marks
    flute, violin = read_score(tmp_path / "out.musicxml").parts
    assert (flute.words[0], violin.words[0]) == ((1, "dolce e legato"), (1, "legato"))


def test_typed_notes_export_with_their_marks_and_ways_of_playing(tmp_path):
    typed = play_violin("G4 pizz dolce A4 arco feroce B4 C5")
    export_musicxml(typed, tmp_path / "out.musicxml")
    again = play_violin(tmp_path / "out.musicxml")
    for field in ("midi", "mark", "techniques"):
        assert [getattr(n, field) for n in again.notes] == [getattr(n, field) for n in typed.notes]


def test_a_taught_mark_is_renamed_and_deleted_and_none_is_overwritten():
    for name in ("One", "Two"):
        keep_mark(replace(built_in("dolce"), name=name))
    with pytest.raises(StudioError, match="already"):
        rename_mark("one", "two")
    rename_mark("one", "Three")
    rename_mark("three", "THREE")
    forget_mark("Two")
    assert [mark.name for mark in taught_marks().values()] == ["THREE"]


def test_a_taught_mark_keeps_its_name_when_the_program_has_one_like_it():
    mine = replace(built_in("feroce"), name="Espressivo")
    keep_mark(mine)
    keep_mark(replace(mine, name="tasto"))
    assert find_mark("espressivo") == mine
    assert play_violin("espressivo A4").taught == (mine,)
    assert [(n.mark, n.techniques) for n in play_violin("tasto A4").notes] == [("tasto", ())]
