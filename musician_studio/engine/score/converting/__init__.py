"""Other kinds of score, turned into MusicXML, so that one reader and one engraver serve all."""
