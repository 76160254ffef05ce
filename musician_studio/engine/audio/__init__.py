"""Reading, writing and resampling sound."""

from musician_studio.engine.audio.model import Audio, Samples, require_sound, resample
from musician_studio.engine.audio.read import AudioStream, open_audio, read_audio
from musician_studio.engine.audio.write import AUDIO_ENDINGS, audio_writer, write_audio

__all__ = [
    "AUDIO_ENDINGS",
    "Audio",
    "AudioStream",
    "Samples",
    "audio_writer",
    "open_audio",
    "read_audio",
    "require_sound",
    "resample",
    "write_audio",
]
