"""Small files that use as much of their formats as they can."""

import io

import guitarpro as gp
from mido import Message, MetaMessage, MidiFile, MidiTrack

from tests.score.pages import (
    BACKWARD,
    FORWARD,
    TIE,
    UNTIE,
    direction,
    document,
    dynamic,
    ending,
    note,
    words,
)

ABC = b"""X:1\nT:One\nM:6/8\nL:1/8\nQ:"Lively" 3/8=90\nV:1 name="Fiddle"\nK:Dmix ^g
|: !p!(A>B c) {ag}T[df]2- [df] |1 (3ABc z2 ~G/2.A/ & C3 :|2 Z2 !fine!|]
V:2\nS D,3 =F,3 | "^rit." H_B,6 !D.S.!||\n\nX:2\nM:C|\nK:Gm\n!<(!G4 B4!<)! ::[K:A] c8 O|]
"""


def musicxml():
    opening = (
        "<attributes><key><fifths>2</fifths></key><time><beats>3</beats><beat-type>4</beat-type>"
        "</time><staves>2</staves><transpose><chromatic>-2</chromatic><diatonic>-1</diatonic>"
        "<octave-change>0</octave-change></transpose><measure-style><multiple-rest>1"
        '</multiple-rest></measure-style></attributes><sound tempo="60" dynamics="80"><swing>'
        "<first>2</first><second>1</second></swing></sound>"
    )
    tempo = "<metronome><beat-unit>half</beat-unit><per-minute>50</per-minute></metronome>"
    voice = "<voice>2</voice><staff>2</staff><type>eighth</type><dot/>"
    trill = "<ornaments><trill-mark/><accidental-mark>sharp</accidental-mark></ornaments>"
    tremolo = '<ornaments><tremolo type="{}">3</tremolo></ornaments>'
    harmonic = "<technical><harmonic><artificial/></harmonic><string>2</string></technical>"
    bars = [
        opening + FORWARD + direction("<segno/>") + dynamic("p") + note("C", 1, TIE),
        note("C", 2, UNTIE, trill + '<slur type="start" number="1"/>') + note("D", 0, voice)
        + "<backup><duration>6</duration></backup>" + note("E", 1, voice, "<fermata/>"),
        ending(1, direction('<wedge type="crescendo"/>') + note("A", 0) + note("G#", 3) + BACKWARD),
        ending(2, words("rit.") + note("F", 1, "", tremolo.format("start"))
        + note("A", 1, "", tremolo.format("stop")) + direction('<wedge type="stop"/>')),
        direction(tempo) + note("D", 1, "", harmonic)
        + note("G", 1, "<chord/><notehead>diamond</notehead>") + words("Fine"),
        "<forward><duration>3</duration></forward><direction><offset>2</offset>"
        '<sound dalsegno="a" tempo="90"/></direction>' + note("Bb", 1, "", '<slide type="start"/>')
        + note("B", 1, "", "<ornaments><turn/></ornaments>")
        + '<barline><bar-style>light-heavy</bar-style><repeat direction="backward" times="3"/>'
        "</barline>",
        words("Allegro") + note("E", 1, "", "<articulations><staccato/></articulations>"),
    ]  # fmt: skip
    return document(bars, [note("G", 3, octave=3), note(None, 3)]).encode()


def midi(kind):
    lead = [
        MetaMessage("track_name", name="Right hand"), MetaMessage("time_signature", numerator=3),
        MetaMessage("key_signature", key="D"), MetaMessage("set_tempo"),
        MetaMessage("time_signature", time=96), MetaMessage("set_tempo", tempo=400_000, time=200),
    ]  # fmt: skip
    tracks = [lead]
    for channel, program in ((0, 0), (1, 45), (9, 0)):
        tracks.append([Message("program_change", channel=channel, program=program)])
        for pitch in (60, 64, 64):
            tracks[-1].append(Message("note_on", channel=channel, note=pitch, time=10))
            tracks[-1].append(Message("note_off", channel=channel, note=pitch, time=200))
    data = io.BytesIO()
    MidiFile(type=kind, ticks_per_beat=96, tracks=[MidiTrack(t) for t in tracks]).save(file=data)
    return data.getvalue()


def guitar_pro(version):
    song = gp.Song(title="Riff", tempo=100)
    header = song.measureHeaders[0]
    header.isRepeatOpen, header.repeatClose, header.marker = True, 1, gp.Marker()
    voice = song.tracks[0].measures[0].voices[0]
    effects = [
        {"hammer": True}, {"harmonic": gp.NaturalHarmonic()}, {"grace": gp.GraceEffect(fret=2)},
        {"trill": gp.TrillEffect(5, gp.Duration(16)), "slides": [gp.SlideType.shiftSlideTo]},
        {"tremoloPicking": gp.TremoloPickingEffect(gp.Duration(16))},
    ]  # fmt: skip
    for effect in effects:
        beat = gp.Beat(voice, status=gp.BeatStatus.normal, text="rit.")
        beat.duration = gp.Duration(8, tuplet=gp.Tuplet(3, 2))
        played = gp.Note(beat, 7, string=6, type=gp.NoteType.normal, effect=gp.NoteEffect(**effect))
        beat.notes.append(played)
        voice.beats.append(beat)
    beat.effect.mixTableChange = gp.MixTableChange(tempo=gp.MixTableItem(80))
    data = io.BytesIO()
    gp.write(song, data, version=version)
    return data.getvalue()
