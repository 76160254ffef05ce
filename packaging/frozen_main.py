"""Where the one-folder program starts."""

import multiprocessing
import sys

if __name__ == "__main__":
    multiprocessing.freeze_support()  # the window's worker is this same program, started again

    from musician_studio.cli import main

    sys.exit(main())
