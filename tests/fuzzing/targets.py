"""What is fuzzed. A target and a seed make one spoiled file, which is opened and then used."""

import math
import random
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from musician_studio import Correction, Detection, Separation, Tablature, ViolinPerformance
from musician_studio.engine.audio import Audio, write_audio
from musician_studio.engine.correction import editing, wording
from musician_studio.engine.correction.exports import write_notes_csv
from musician_studio.engine.detection import exports as detection
from musician_studio.engine.errors import StudioError
from musician_studio.engine.kinds import kind_of
from musician_studio.engine.score import musicxml_with_ids, paced, read_score, written_out
from musician_studio.engine.score.notations import HIGHEST_MIDI
from tests.fuzzing import changes, originals

STORED = Path(__file__).parents[1] / "formats"
LONGEST_RENDERED_S = 5


def use_score(path):
    score = read_score(path)
    assert all(0 < bar.length < math.inf for bar in score.bars)
    for part in score.choices:
        starts = [note.start for note in part.notes]
        assert starts == sorted(starts) and starts[0] >= 0
        assert all(0 <= note.midi <= HIGHEST_MIDI for note in part.notes)
        assert all((note.length > 0) != note.grace for note in part.notes)
        last = written_out(score, part.notes)[-1]
        assert 0 <= paced(score).seconds(last.end) < math.inf
    if kind_of(path) != "midi":
        musicxml_with_ids(path).encode()


def use_correction(path):
    result = Correction.load(path)
    result.save(path)
    wording.advice(result)
    write_notes_csv(result, path.with_suffix(".csv"))
    editing.adjust(result, strength=0.5).save(path)
    if result.method != "paper":  # whose library compiles for many seconds
        result.render(Audio(np.full((28_800, 1), 0.1, np.float32), 8000))


def use_tab(path):
    result = Tablature.load(path)
    result.sentences()
    for ending in (".txt", ".gp5", ".musicxml", ".mid", ".pdf"):
        result.export(path.with_suffix(ending))


def use_detection(path):
    result = Detection.load(path)
    detection.write_table([result], path.with_suffix(".csv"))
    detection.write_notes(result, path.with_suffix(".csv"))
    detection.write_midi(result, path.with_suffix(".mid"))


def use_separation(path):
    write_audio(
        path.with_name("Example trio.wav"), Audio(np.full((32_000, 1), 0.1, np.float32), 8000)
    )
    result = Separation.load(path)
    assert result.summary
    result.save(path)
    result.render()


def use_violin(path):
    result = ViolinPerformance.load(path)
    if all(note.end < LONGEST_RENDERED_S for note in result.notes):
        assert np.isfinite(result.render().samples).all()


def _stored(tool):
    return lambda: [(STORED / f"{tool}-1.json").read_bytes()]


TARGETS = {  # what makes the originals, what spoils one, what uses it
    "musicxml": (lambda: [originals.musicxml()], changes.change_xml, use_score),
    "mxl": (lambda: [changes.zipped(originals.musicxml())], changes.change_bytes, use_score),
    "midi": (lambda: [originals.midi(1), originals.midi(2)], changes.change_bytes, use_score),
    "abc": (lambda: [originals.ABC], changes.change_abc, use_score),
    "guitar-pro": (
        lambda: [originals.guitar_pro(v) for v in ((3, 0, 0), (4, 0, 6), (5, 1, 0))],
        changes.change_bytes,
        use_score,
    ),
    "correct": (_stored("correct"), changes.change_json, use_correction),
    "tab": (_stored("tab"), changes.change_json, use_tab),
    "detect": (_stored("detect"), changes.change_json, use_detection),
    "separate": (_stored("separate"), changes.change_json, use_separation),
    "violin": (_stored("violin"), changes.change_json, use_violin),
}


@cache
def originals_of(target):
    return TARGETS[target][0]()


def try_case(target, seed, folder):
    """Raises unless the file is used, or refused with a message."""
    _, change, use = TARGETS[target]
    rng = random.Random(seed)
    path = folder / "spoiled"
    path.write_bytes(change(rng.choice(originals_of(target)), rng))
    with suppress(StudioError):
        use(path)
