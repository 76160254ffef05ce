"""Jobs for the tests. The worker imports them by name."""

import os
import time

import numpy as np

from musician_studio.engine.errors import StudioError


def endless(*arguments, progress):
    while True:
        progress(0.5, "Thinking")
        time.sleep(0.01)


def deaf_writer(path, *, progress):
    """Leaves half a file, and never looks to see whether it is cancelled."""
    path.write_text("half")
    progress(0.5, "Stuck")
    time.sleep(1000)


def refuse():
    raise StudioError("Choose another file.")


def crash():
    os._exit(3)


def doubled(array):
    return np.asfortranarray(2 * array), array.T[::2]
