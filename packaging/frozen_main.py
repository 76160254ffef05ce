"""Where the one-folder program starts."""

import ctypes
import io
import multiprocessing
import sys

ERROR_ICON = 0x10

if __name__ == "__main__":
    said = io.StringIO()
    if sys.stderr is None:  # the Windows program with no console
        sys.stdout = sys.stderr = said
    multiprocessing.freeze_support()  # the window's worker is this same program, started again

    from musician_studio.cli import main

    status = main()
    if sys.platform == "win32" and status == 1 and (lines := said.getvalue().splitlines()):
        ctypes.windll.user32.MessageBoxW(None, lines[-1], "Musician Studio", ERROR_ICON)
    sys.exit(status)
