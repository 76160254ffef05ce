"""From sound to notes: their onsets, pitches and strokes."""
