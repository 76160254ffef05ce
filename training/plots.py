"""Draw what a stage of the maker makes, beside real takes.

    python -m training.plots RECORDINGS WORK [SHEET ...]

Each sheet goes to WORK/plots as a picture, with its made sounds as FLAC files. The real takes are
only looked at, never fitted on.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import librosa
import numpy as np
from matplotlib.figure import Figure
from numpy.random import Generator

from musician_studio.engine.audio import Audio, Samples, read_audio, write_audio
from musician_studio.engine.errors import StudioError
from musician_studio.engine.files import make_folder
from musician_studio.engine.pitches import hertz
from training.maker import Channel, Piece, Rig, Stem, channel, company, players, solo
from training.signals import RATE, filtered
from training.sounds import Bank, load_bank

SECONDS = 5.0
BANDS, RANGE_DB, COLUMNS = 160, 75, 4
Panels = Iterator[tuple[str, Stem]]


def of_players(bank: Bank, random: Generator) -> Panels:
    for name in ("violin", "flute", "voice", "voice", "drums", "trumpet"):
        yield name, players.play(bank, name, Piece.draw(random, SECONDS), random)
    for name in ("piano", "guitar", "guitar", "keys"):
        yield f"{name} chords", players.chords(bank, name, Piece.draw(random, SECONDS), random)
    for name, slapped in (("plain bass", 0), ("slapped bass", 1)):
        yield name, players.bass(bank, Piece.draw(random, SECONDS), random, slapped=slapped)


def of_company(bank: Bank, random: Generator) -> Panels:
    for kind in (*company.KINDS, "band", "click", "tuning up", "household"):
        piece = Piece.draw(random, SECONDS, start_s=3.5 * (kind in company.BEFORE_THE_MUSIC))
        stems = company.of_kind(
            kind, bank, piece, players.play(bank, "violin", piece, random), random
        )
        yield kind, replace(stems[0], samples=np.sum([s.samples for s in stems], 0), notes=())


def of_channel(bank: Bank, random: Generator) -> Panels:
    dry = players.bass(bank, Piece.draw(random, SECONDS), random, slapped=1).at(-20)
    yield "dry", dry
    for name, rig in (
        ("tone", Rig(gains_db=channel.tone(random))),
        ("old strings", Rig(string_age=0.9)),
        ("compression", Rig(ratio=6)),
        ("drive", Rig(drive=8)),
    ):
        yield name, rig.play(dry)
    yield "a phone's microphone", replace(dry, samples=filtered(dry.samples, channel.phone(random)))
    yield "AAC, 24 kbit/s", replace(dry, samples=channel.coded(dry.samples, "aac", 24_000))
    for kind in channel.KINDS:
        heard, _ = Channel.draw(bank, random, kind).record([dry.samples], random)
        yield kind, replace(dry, samples=heard)


def of_takes(instrument: str, kind: str, **chances: float) -> Callable[[Bank, Generator], Panels]:
    def panels(bank: Bank, random: Generator) -> Panels:
        for _ in range(2 * COLUMNS):
            through = Channel.draw(bank, random, kind)
            take = solo(bank, instrument, SECONDS, random, chances=chances, channel=through)
            yield f"{instrument}, {through.kind}", replace(take.stems[0], samples=take.mix)

    return panels


# What each sheet makes, and the real takes under it.
SHEETS = {
    "players": (of_players, ["flute/*", "takes/voice/*", "takes/guitar/*", "riffs/slap-u*"]),
    "company": (of_company, ["lines/band-*", "student/click-*", "wild/non-music/*"]),
    "channel": (of_channel, ["riffs/slap-unheard*", "bass/lines/*", "wild/wild-solos/*"]),
    "singers": (of_takes("voice", "phone"), ["takes/voice/*"]),
    "basses": (of_takes("electric_bass", "direct"), ["riffs/slap-unheard*", "lines/*.flac"]),
    "bands": (of_takes("electric_bass", "record", band=1), ["lines/band-*"]),
    "guitars": (of_takes("guitar", ""), ["takes/guitar/*", "wild/stems/*/*uitar*"]),
    "violins": (of_takes("violin", ""), ["solo/*"]),
}  # fmt: skip


def real_takes(recordings: Path, patterns: list[str], random: Generator) -> Panels:
    """Two rows, from the middle of files that match each pattern in turn."""
    found = [
        sorted(path for path in recordings.glob(each) if path.suffix in (".ogg", ".flac", ".mp3"))
        for each in patterns
    ]
    groups = [[paths[i] for i in random.permutation(len(paths))] for paths in found if paths]
    for count in range(2 * COLUMNS if groups else 0):
        paths = groups[count % len(groups)]
        path = paths[count // len(groups) % len(paths)]
        samples = read_audio(path).mono(RATE)
        middle = samples[max(len(samples) - int(SECONDS * RATE), 0) // 2 :][: int(SECONDS * RATE)]
        yield "REAL", Stem("", path.relative_to(recordings).as_posix(), middle)


def draw(panels: list[tuple[str, Stem]], path: Path) -> None:
    """Mel spectrograms, each with its waveform above and a line for each labelled note."""
    rows = -(-len(panels) // COLUMNS)
    figure = Figure(figsize=(5 * COLUMNS, 3 * rows), dpi=96, layout="constrained")
    centres = librosa.mel_frequencies(BANDS + 2, fmax=RATE / 2, htk=True)[1:-1]
    for place, (title, stem) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, COLUMNS, place)
        axes.imshow(_levels(stem.samples), origin="lower", aspect="auto", cmap="magma",
                    extent=(0, len(stem.samples) / RATE, 0, BANDS))  # fmt: skip
        wave = stem.samples / (np.abs(stem.samples).max() + 1e-9)
        axes.plot(np.arange(len(wave)) / RATE, BANDS * (1.1 + 0.09 * wave), "k", linewidth=0.2)
        for note in stem.notes:
            band = np.interp(hertz(note.midi), centres, np.arange(BANDS)) if note.pitched else 0
            axes.plot([note.onset, note.end], [band + 0.5] * 2, "c", linewidth=0.6)
            axes.plot([note.onset] * 2, [band - 3, band + 12], "c", linewidth=0.8)
        ticks = (100, 500, 1000, 2000, 4000, 8000)
        axes.set_yticks(np.interp(ticks, centres, np.arange(BANDS)), list(map(str, ticks)))
        axes.set(title=f"{title}: {stem.library}", xlim=(0, SECONDS), ylim=(0, 1.2 * BANDS))
    figure.savefig(path)


def _levels(samples: Samples) -> np.ndarray:
    power = librosa.feature.melspectrogram(
        y=samples, sr=RATE, n_fft=1024, hop_length=192, n_mels=BANDS, htk=True, norm=None
    )
    return librosa.power_to_db(power, ref=np.max, top_db=RANGE_DB)


def main(words: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("recordings", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("sheets", nargs="*", help=f"of {', '.join(SHEETS)}; all if none is named")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--recordings-only", action="store_true", help="as when fitting")
    args = parser.parse_args(words)
    if unknown := set(args.sheets) - set(SHEETS):
        parser.error(f"there is no sheet {unknown.pop()!r}; choose from {', '.join(SHEETS)}")
    bank = load_bank(args.recordings, args.work / "bank", recordings_only=args.recordings_only)
    folder = args.work / "plots"
    make_folder(folder)
    for name in args.sheets or SHEETS:
        (make, patterns), random = SHEETS[name], np.random.default_rng(args.seed)
        made = list(make(bank.split(())[0], random))
        draw([*made, *real_takes(args.recordings, patterns, random)], folder / f"{name}.png")
        for place, (_, stem) in enumerate(made, 1):
            sound = stem.samples * (0.5 / (np.abs(stem.samples).max() + 1e-9))
            write_audio(folder / f"{name}-{place}.flac", Audio(sound[:, None], RATE))
        print(folder / f"{name}.png")


if __name__ == "__main__":
    try:
        main()
    except StudioError as error:
        raise SystemExit(str(error)) from None
