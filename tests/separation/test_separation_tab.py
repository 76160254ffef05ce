from dataclasses import replace

import numpy as np
import pytest

from musician_studio.engine.audio import read_audio
from musician_studio.engine.separation import Separation
from musician_studio.engine.separation.assigning.parts import SeparatedPart
from tests.separation.ensembles import (
    LOWER,
    RATE,
    UPPER,
    clarity_db,
    decibels,
    played,
    write_score,
)


@pytest.fixture
def tab(studio, known_duet, tmp_path):
    known_duet.save(tmp_path / "duet.json")
    tab = studio.show("separation")
    studio.drop(tmp_path / "duet.json")
    return tab


def test_solo_mute_and_volume_act_at_once_and_the_mixes_are_exported(studio, tab, tmp_path):
    assert [lane.title for lane in tab.lanes.parts] == ["Flute", "Cello"]
    assert all(lane.spectrogram and lane.level.values.size for lane in tab.lanes.parts)
    studio.key("S")
    assert tab.player.version.name == "Remix"
    assert tab.player.gains == {"Flute": 1, "Cello": 0, "Everything else": 0}
    studio.key("M")
    tab.mixer.strips[1].volume.choose(0.5)
    assert tab.player.gains == {"Flute": 0, "Cello": 0.5, "Everything else": 1}
    assert not tab.jobs.busy
    studio.export("The remix", tmp_path / "remix.wav")
    assert clarity_db(0.5 * played("cello"), read_audio(tmp_path / "remix.wav")) > 13
    studio.export("Play-along without Cello", tmp_path / "along.flac")
    assert clarity_db(played("flute"), read_audio(tmp_path / "along.flac")) > 13
    (tmp_path / "parts").mkdir()
    studio.export("All parts", tmp_path / "parts")
    total = sum(read_audio(path).samples for path in (tmp_path / "parts").iterdir())
    assert np.allclose(total, read_audio(tab.result.source).samples, atol=1e-6)


def test_a_moved_note_is_heard_in_its_new_part_and_can_be_saved_and_undone(studio, tab, tmp_path):
    def first_note_db():
        flute = tab.document.rendering.tracks["Flute"].samples
        return decibels(flute[: round(0.7 * RATE)], played("flute")[: round(0.7 * RATE)])

    studio.click(tab.lanes.roll, 0.6, 76)
    assert tab.mover.description.text().startswith("E5")
    studio.key("P")
    studio.wait()
    assert first_note_db() < -15
    studio.save(tmp_path / "moved.json")
    assert Separation.load(tmp_path / "moved.json").notes[0].part == 1
    studio.key("Ctrl+Z")
    studio.wait()
    assert first_note_db() > -1
    tab.timeline.select((0.2, 2.1))
    tab.mover.part.choose(None)
    assert [note.part for note in tab.result.notes[:4]] == [None, None, None, 0]


def test_a_score_dropped_later_names_the_parts_and_goes_along_to_practice(studio, duet, tmp_path):
    tab = studio.show("separation")
    tab.parts.setText("flute")
    studio.drop(duet)
    assert [part.name for part in tab.result.parts] == ["Flute"]
    studio.drop(write_score(tmp_path / "score.mid", {"Ann": UPPER, "<b>Bo</b> & co": LOWER}))
    assert [strip.name for strip in tab.mixer.strips][:2] == ["Ann", "<b>Bo</b> & co"]
    tab.practice_menu.actions()[1].trigger()
    studio.until(lambda: studio.tab is not tab and studio.tab.result)
    correction = studio.tab.result
    assert correction.part == 2
    assert [note.status for note in correction.notes] == ["played"] * len(LOWER)


def test_a_misspelt_part_is_explained_and_the_result_stays(studio, tab):
    before = tab.result
    tab.parts.setText("flute, chello")
    studio.press("Separate again")
    studio.wait()
    assert "The nearest name is cello" in studio.message
    assert tab.result is before


def test_twelve_parts_fit_the_screen(studio, known_duet, tmp_path):
    parts = tuple(SeparatedPart(f"Violin {number}", "violin") for number in range(1, 13))
    replace(known_duet, parts=parts).save(tmp_path / "many.json")
    studio.drop(tmp_path / "many.json")
    assert len(studio.tab.lanes.parts) == 12
    assert studio.window.height() <= 700


def test_cancelling_the_way_to_practice_leaves_no_file(studio, tab, own_data_folder):
    tab.practice_menu.actions()[0].trigger()
    studio.key("Esc")
    studio.wait()
    assert studio.tab is tab
    assert not list((own_data_folder / "parts").iterdir())
