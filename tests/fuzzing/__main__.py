"""Fuzz the score readers and the result loader, under caps on time and memory. Linux only.

python -m tests.fuzzing SECONDS [FIRST_SEED [TARGET ...]]    so many CPU seconds for each target
"""

import itertools
import resource
import signal
import sys
import tempfile
import time
import traceback
from pathlib import Path

from tests.fuzzing.targets import TARGETS, try_case

LONGEST_CASE_S = 5
MOST_BYTES = 3_000_000_000


class TooSlow(BaseException):
    pass


def stop(*_):
    raise TooSlow


def fuzz(target, seconds, first_seed, folder):
    """Prints the first seed for each place that fails, and returns how many places did."""
    places, until = set(), time.process_time() + seconds
    for seed in itertools.count(first_seed):
        signal.setitimer(signal.ITIMER_PROF, LONGEST_CASE_S)
        try:
            try_case(target, seed, folder)
        except (Exception, TooSlow) as error:
            frames = traceback.extract_tb(error.__traceback__)
            ours = [frame for frame in frames if "musician_studio" in frame.filename] or frames
            place = f"{'/'.join(Path(ours[-1].filename).parts[-2:])}:{ours[-1].lineno}"
            if place not in places:
                print(f"{target} {seed}: {place} {error!r:.120}", flush=True)
            places.add(place)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
        if time.process_time() > until:
            print(f"{target}: {seed + 1 - first_seed} files, {len(places)} faults", flush=True)
            return len(places)


def main(seconds, first_seed=0, *targets):
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    signal.signal(signal.SIGPROF, stop)
    with tempfile.TemporaryDirectory() as folder:
        faults = [
            fuzz(target, float(seconds), int(first_seed), Path(folder))
            for target in targets or TARGETS
        ]
    return int(any(faults))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
