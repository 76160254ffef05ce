"""A singer, a guitar and drums are parts too."""

from dataclasses import replace

import numpy as np
import pytest

from musician_studio import Separation, separate
from musician_studio.engine.audio import read_audio
from musician_studio.engine.separation.rendering.in_memory import render_tracks
from tests import band
from tests.separation.ensembles import clarity_db, decibels

PLAYERS = {"drums": band.drums, "voice": band.voice, "guitar": band.guitar}


@pytest.fixture(scope="module")
def song(tmp_path_factory):
    sounds = [play() for play in PLAYERS.values()]
    return band.record(tmp_path_factory.mktemp("band") / "song.wav", *sounds)


@pytest.fixture(scope="module")
def result(song):
    return separate(song, parts=list(PLAYERS))


def test_each_player_is_a_part_and_the_parts_add_up_to_the_mix(result):
    tracks = result.render()
    assert not result.warnings
    assert all(clarity_db(play(), track) > 5 for play, track in zip(PLAYERS.values(), tracks))
    mix = read_audio(result.source).samples
    assert decibels(sum(track.samples for track in tracks) - mix, mix) < -100


def test_a_singer_and_a_drummer_who_were_not_asked_for_go_to_the_residual(song):
    guitar, rest = separate(song, parts="guitar").render()
    assert clarity_db(band.guitar(), guitar) > 5
    assert clarity_db(band.voice() + band.drums(), rest) > 8


def test_drums_and_voice_are_proposed(song):
    assert {"Drums", "Voice"} <= {part.name for part in separate(song).parts}


def test_drums_alone_are_not_refused_for_having_no_notes(tmp_path):
    drums, _ = separate(band.record(tmp_path / "kit.wav", band.drums()), parts="drums").render()
    assert clarity_db(band.drums(), drums) > 15


def test_drums_that_do_not_play_are_silent_with_a_warning(tmp_path):
    duo = band.record(tmp_path / "duo.wav", band.voice(), band.guitar())
    result = separate(duo, parts="voice,drums,guitar")
    assert result.warnings[0].startswith("Drums is not heard")
    assert not result.render()[1].samples.any()


def test_a_part_whose_notes_are_not_found_still_gets_its_sound(result):
    unheard = replace(result, notes=tuple(note for note in result.notes if note.part != 2))
    assert clarity_db(band.guitar(), unheard.render()[2]) > 3


def test_a_moved_note_takes_its_sound_along_and_that_is_saved(result, tmp_path):
    sung = [index for index, note in enumerate(result.notes) if note.part == 1]
    result.move(sung, None).save(tmp_path / "moved.json")
    before, after = result.render(), Separation.load(tmp_path / "moved.json").render()
    assert decibels(after[1].samples, before[1].samples) < -6
    assert np.corrcoef(after[-1].samples[:, 0], band.voice())[0, 1] > 0.7


def test_a_result_with_more_parts_than_the_last_one_is_rendered_afresh(result, known_duet):
    more = replace(result, notes=tuple(replace(note, part=2) for note in result.notes))
    assert len(render_tracks(more, render_tracks(known_duet)).tracks) == 4
