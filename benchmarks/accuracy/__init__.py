"""How right each tool is, on labelled recordings."""
