import pytest

from musician_studio.engine.errors import StudioError
from musician_studio.engine.listener import INSTRUMENTS, known_instrument, parse_instruments


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("Double bass", "contrabass"),
        ("sax", "saxophone"),
        ("French Horn", "horn"),
        ("electric bass", "electric_bass"),
        ("Bass Guitar", "electric_bass"),
        ("electric guitar", "guitar"),
        ("Violin II", "violin"),
        ("2nd violins", "violin"),
        ("Clarinet in B♭", "clarinet"),
        ("Tenor Sax.", "saxophone"),
        ("Flöte", "flute"),
        ("Violoncello", "cello"),
    ],
)
def test_everyday_names_are_understood(text, name):
    assert parse_instruments(text) == (name,)


def test_every_name_is_its_own_and_repeats_are_kept():
    assert parse_instruments(INSTRUMENTS) == INSTRUMENTS
    assert parse_instruments(" violin, violin ,") == ("violin", "violin")


@pytest.mark.parametrize("text", ["English horn", "Alto", "Bass", "", "🎻"])
def test_a_name_that_means_something_else_is_not_guessed(text):
    assert known_instrument(text) is None


@pytest.mark.parametrize(
    ("text", "nearest"),
    [("clarnet", "clarinet"), ("erhoo", "Erhu"), ("bass", "contrabass or electric_bass")],
)
def test_an_unknown_name_gets_the_nearest_and_the_list(text, nearest):
    with pytest.raises(StudioError, match=f"nearest name is {nearest}\\.") as refusal:
        parse_instruments(f"flute,{text}", ["Erhu"])
    assert all(name in str(refusal.value) for name in (*INSTRUMENTS, "Erhu", f'"{text}"'))


def test_no_name_at_all_is_refused():
    with pytest.raises(StudioError, match="No instrument is named"):
        parse_instruments(" , ")
