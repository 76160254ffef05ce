"""Phrases to try, as typed notes."""

from __future__ import annotations

EXAMPLES = {
    "One long note": "A4:4",
    "Scale, slurred in pairs": "(G4:.5 A4:.5) (B4:.5 C5:.5) (D5:.5 E5:.5) (F#5:.5 G5:.5) G5:2",
    "Ode to Joy (Beethoven)": "F#4 F#4 G4 A4 | A4 G4 F#4 E4 | D4 D4 E4 F#4 | F#4:1.5 E4:1/2 E4:2",
    "Across the strings": "G3 D4 B4 G5 | D6 G6:2 R | G3+D4:2 D4+B4:2 | G3+D4+B4+G5:3",
    "Ornaments and slides": (
        "app A5 G5:2 turn F#5 mordent E5 | port D5 B5 tr A5:2 | grace F#5 G5 gliss D5 harm D6:2 | "
        "rit. tr A4:2 fermata G4:2"
    ),
    "Ways of playing": (
        "pizz G3 D4 B4 G3+D4+B4+G5 | arco spicc G4:.5 A4:.5 B4:.5 C5:.5 D5:.5 B4:.5 ord G4 | "
        "pont trem D5:2 tasto B4:2 | ord mute ten A4:2 G4:2"
    ),
    "Three characters": (
        "f feroce G3:1/2 G3:1/2 D4 Bb4! A4 | mf marcato G4:1/2 A4:1/2 Bb4:1/2 C5:1/2 D5 D5 | "
        "p dolce < (Eb5:1.5 G5:1/2) mf > (F#5 A5) | G5:3 pp"
    ),
}
