"""Analysis, synthesis and files. Nothing here imports Qt."""
