"""Run a command, and print its seconds, CPU seconds and peak megabytes as JSON.

A process of its own, because a child's peak memory starts at that of its parent.
"""

import json
import os
import resource
import signal
import subprocess
import sys
import time

LONGEST_RUN_S = 600

if __name__ == "__main__":
    start = time.perf_counter()
    process = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, process_group=0)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    signal.signal(signal.SIGALRM, lambda *_: sys.exit(f"it ran for more than {LONGEST_RUN_S} s"))
    signal.alarm(LONGEST_RUN_S)
    try:
        status = process.wait()
    finally:
        if process.returncode is None:
            os.killpg(process.pid, signal.SIGKILL)
    seconds = time.perf_counter() - start
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps([seconds, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6]))
    sys.exit(status)
