"""The benchmarks' own measures, on cases whose answer is known."""

import json
import sys

import numpy as np
import pytest
import soundfile

from benchmarks.accuracy import __main__ as accuracy
from benchmarks.accuracy.documented import holds
from benchmarks.accuracy.ensembles import si_sdr_db
from benchmarks.accuracy.notes import correction_figures
from benchmarks.accuracy.trial import Trial, paired


def test_pairing_uses_each_note_once_and_loses_no_pair_to_a_nearer_one():
    labels = [{"onset": 1.00, "midi": 60}, {"onset": 1.05, "midi": 62}]
    found = [{"onset": 1.01, "midi": 60}, {"onset": 0.96, "midi": 61}]
    assert len(paired(labels, found, 0.05, by_pitch=False)) == 2
    assert len(paired(labels, found, 0.05, by_pitch=True)) == 1
    assert len(paired(labels, found[:1], 0.05, by_pitch=False)) == 1


def test_sdr_measures_leakage_and_ignores_gain():
    truth, other = np.random.default_rng(0).normal(size=(2, 100_000))
    assert si_sdr_db(truth, 3 * (truth + 0.1 * other)) == pytest.approx(20, abs=0.1)
    assert si_sdr_db(truth, 0 * truth) == -30


@pytest.mark.parametrize(("sounding", "left"), [("intended", 0), ("onset", 1)])
def test_the_slip_left_is_heard_in_the_audio_whatever_is_reported(tmp_path, sounding, left):
    notes = [{"intended": k / 2, "onset": k / 2 + 0.04 * (-1) ** k} for k in range(1, 7)]
    burst = np.random.default_rng(0).normal(size=2000) * np.linspace(0.2, 0, 2000)
    for name, key in (("a.wav", "onset"), ("a.corrected.wav", sounding)):
        sound = np.zeros(4 * 22_050)
        for note in notes:
            sound[round(note[key] * 22_050) :][:2000] = burst
        soundfile.write(tmp_path / name, sound, 22_050)
    (tmp_path / "a.json").write_text(json.dumps({"notes": notes}))

    class Finished(Trial):
        def run(self, *arguments):
            return tmp_path

    trial = Finished(tmp_path, tmp_path, ())
    figures = correction_figures(trial, [{"audio": "a.wav", "notes": notes}])
    assert figures == pytest.approx({"curve_error_ms": 0, "slip_left": left}, abs=0.05)


@pytest.mark.parametrize(
    ("figure", "documented", "near", "worse"),
    [
        ("onset_f", 0.9, 0.89, 0.85),
        ("slip_left", 0.5, 0.52, 0.6),
        ("si_sdr_db", 12, 11.8, 11),
        ("sum_error_db", -140, -120, -50),
    ],
)
def test_a_figure_holds_unless_it_is_clearly_worse(figure, documented, near, worse):
    assert holds(figure, near, documented)
    assert not holds(figure, worse, documented)
    assert not holds(figure, float("nan"), documented)


@pytest.mark.parametrize(
    ("row", "status"),
    [("| `demo` | `onset_f` | 0.50 | 0.3 |", 0), ("| `demo` | `onset_f` | 0.9 |", 1), ("", 1)],
)
def test_the_check_fails_if_the_docs_claim_more_or_nothing(tmp_path, monkeypatch, row, status):
    (tmp_path / "docs").mkdir()
    (tmp_path / "docs/tool.md").write_text(row)
    (tmp_path / "correct.json").write_text(json.dumps({"demo": [{}]}))
    monkeypatch.setattr(accuracy, "ROOT", tmp_path)
    monkeypatch.setitem(accuracy.TOOLS, "correct", lambda trial, cases: {"onset_f": 0.5})
    assert accuracy.main([str(tmp_path), "--check"]) == status


@pytest.mark.skipif(sys.platform == "win32", reason="the stopwatch needs getrusage")
def test_peak_memory_is_the_commands_own(tmp_path):
    from benchmarks.speed import measure

    small, large = (
        measure([sys.executable, "-c", f"b'x' * {size}"], tmp_path, 1) for size in (1, 10**8)
    )
    assert large.megabytes - small.megabytes == pytest.approx(100, abs=10)
