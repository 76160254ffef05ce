"""What to pick out of a folder. A file that is named by itself is tried whatever its ending."""

RECORDING_ENDINGS = (
    ".3gp", ".aac", ".ac3", ".aif", ".aifc", ".aiff", ".amr", ".au", ".avi", ".caf", ".flac",
    ".m4a", ".m4v", ".mka", ".mkv", ".mov", ".mp2", ".mp3", ".mp4", ".oga", ".ogg", ".opus",
    ".w64", ".wav", ".webm", ".wma", ".wmv", ".wv",
)  # fmt: skip
