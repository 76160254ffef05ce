"""The basses that riffs are played on: recorded, simulated, synthesized, and blends of those."""

from __future__ import annotations

from dataclasses import dataclass, replace

from numpy.random import Generator

from musician_studio.engine.audio import Samples
from musician_studio.engine.pitches import hertz
from musician_studio.engine.tablature.rendering.strings import Touch, ring
from training.maker.players import bass_tones as tones
from training.maker.players.bass_tones import Voice, sampled
from training.signals import RATE, between, one_of
from training.sounds import Bank, Library

SLAPS = ("thumb", "pull")
SLAP_PROGRAMS = {"36": "thumb", "37": "pull"}  # as every General MIDI bank here has them


@dataclass(frozen=True)
class Bass:
    library: str
    voices: dict[str, Voice]  # for plain, thumb, pull and ghost


def any_bass(bank: Bank, random: Generator, *, slapped: bool, banks: bool = False) -> Bass:
    """From a bank that is left out, only its own recordings, and as they are. `banks` adds the
    basses of more General MIDI banks, on some of which other models are judged."""
    kinds = ("electric_bass", "bank_bass") if banks else ("electric_bass",)
    recorded = [each for each in bank.libraries if each.instrument in kinds]
    plain = [each for each in recorded if _stroke_of(each) == "plain"]
    thumbs = [each for each in recorded if _stroke_of(each) == "thumb"]
    models = bank.all_of("simulated_bass")
    name, voices = "synthesized", synthesized(random)
    source = 0 if bank.left_out else random.random()
    if source < (0.4 if slapped else 0.62) and (thumbs if slapped else plain):
        library = one_of(random, thumbs if slapped else plain)
        name = library.name
        voices["plain"] = sampled(one_of(random, plain) if slapped and plain else library)
        if slapped:
            pulls = [e for e in recorded if (e.source, _stroke_of(e)) == (library.source, "pull")]
            voices |= {"thumb": sampled(library), "pull": sampled((pulls or [library])[0])}
    elif source < 0.58 and plain:
        library = one_of(random, plain)
        name, voices["plain"] = library.name, sampled(library)
        voices |= tones.slapped(voices["plain"], random)
    elif source < 0.84 and models:
        model = one_of(random, models)
        name, voices = model.name, voices | {s: sampled(model, s) for s in ("plain", *SLAPS)}
    if not bank.left_out:
        voices = _altered(voices, plain, random)
    ghost, ghosts = random.random(), bank.all_of("ghost")
    if ghost < 0.55 and ghosts:
        voices["ghost"] = tones.any_sound(one_of(random, ghosts))
    elif ghost < 0.85 or bank.left_out:
        voices["ghost"] = tones.choked(voices[one_of(random, SLAPS) if slapped else "plain"])
    return Bass(name, voices)


def _stroke_of(library: Library) -> str:
    variant = library.name.partition("/")[2]
    return variant if variant in SLAPS else SLAP_PROGRAMS.get(variant, "plain")


def _altered(voices: dict[str, Voice], plain: list[Library], random: Generator) -> dict[str, Voice]:
    """Another player on another bass: few real ones can be had."""
    if random.random() < 0.08:  # a player whose pulls are little brighter than the thumb
        voices["pull"] = tones.layered(
            voices["thumb"], voices["thumb"], 1500, between(random, 1.3, 2.5)
        )
    if random.random() < 0.25 and plain:
        body = sampled(one_of(random, plain))
        crossover, gain = between(random, 300, 1200), between(random, 0.5, 1.6)
        voices |= {stroke: tones.layered(body, voices[stroke], crossover, gain) for stroke in SLAPS}
    if random.random() < 0.25:
        amount = random.uniform(0.4, 1)
        voices |= {stroke: tones.sustained(voices[stroke], amount) for stroke in ("plain", *SLAPS)}
    if random.random() < 0.5:  # a thumb that bounces off leaves a short blow, and little clank
        voices["thumb"] = tones.spiked(
            voices["thumb"], between(random, 0.5, 3), between(random, 0.005, 0.02)
        )
    if random.random() < 0.35:
        voices["thumb"] = tones.dulled(
            voices["thumb"], between(random, 400, 1500), between(random, 0.008, 0.05)
        )
    if random.random() < 0.2:
        voices["plain"] = tones.buzzing(
            voices["plain"], between(random, 0.1, 1), between(random, 0.15, 2)
        )
    if random.random() < 0.25:  # a soft fingertip, or a pick that drags
        voices["plain"] = tones.spiked(voices["plain"], -0.9, between(random, 0.005, 0.025))
    if random.random() < 0.5:
        place, depth = (
            one_of(random, (1 / 2, 1 / 3, 1 / 3, random.uniform(0.08, 0.5))),
            random.uniform(-0.6, 0.9),
        )
        lean = one_of(random, (0, 0, 1, 2)) * random.random()
        for stroke in one_of(random, (("plain", *SLAPS), ("plain", "thumb"))):
            voices[stroke] = tones.picked_up(voices[stroke], place, depth, lean)
    return voices


def synthesized(random: Generator) -> dict[str, Voice]:
    """A random bass of the product's own synthesizer, played in each way."""
    plain = Touch(
        position=random.uniform(0.08, 0.33), pickup=random.uniform(0.05, 0.22),
        tilt=random.uniform(0.5, 1.7), softness_hz=between(random, 150, 3500),
        decay_s=between(random, 0.4, 3), damping_per_khz=between(random, 1.5, 20),
        stiffness=between(random, 1e-5, 2e-4), click=between(random, 0.005, 0.25),
        click_hz=between(random, 700, 3000), thump=between(random, 0.02, 0.5),
    )  # fmt: skip
    thumb = replace(
        plain, position=random.uniform(0.22, 0.33), clank=between(random, 0.12, 0.9),
        clank_hz=between(random, 1200, 3000), clank_s=between(random, 0.015, 0.07),
        click=between(random, 0.15, 1.2), click_hz=between(random, 1800, 4000),
        click_s=between(random, 0.004, 0.012), thump=between(random, 0.4, 1.5),
    )  # fmt: skip
    pull = replace(
        thumb, clank=thumb.clank * between(random, 1.3, 2.4), thump=thumb.thump / 3,
        clank_hz=thumb.clank_hz * between(random, 1.15, 1.7), clank_s=thumb.clank_s * 1.8,
        click_hz=thumb.click_hz * 1.3,
    )  # fmt: skip
    ghost = replace(thumb, decay_s=between(random, 0.008, 0.025), clank_s=0.008)

    def voice(touch: Touch) -> Voice:
        def play(midi: float, seconds: float, random: Generator) -> Samples:
            force = between(random, 0.75, 1.3)
            varied = replace(
                touch, clank=touch.clank * force, click=touch.click * force,
                position=touch.position * 2 ** (random.uniform(0, 7) / 12),
                pickup=touch.pickup * 2 ** (random.uniform(0, 7) / 12),
            )  # fmt: skip
            seed = int(random.integers(1 << 30))
            return tones.standard(ring(hertz(midi), seconds, varied, RATE, seed))

        return play

    touches = {"plain": plain, "thumb": thumb, "pull": pull, "ghost": ghost}
    return {stroke: voice(touch) for stroke, touch in touches.items()}
