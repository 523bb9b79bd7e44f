"""Run a command, and print its seconds and peak resident MiB as JSON.

This is a process of its own because a child's peak starts from its parent's.
"""

import json
import subprocess
import sys
import time


def peak_mib() -> float | None:
    if sys.platform == "win32":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


if __name__ == "__main__":
    began = time.perf_counter()
    status = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
    print(json.dumps([time.perf_counter() - began, peak_mib()]))
    sys.exit(status)
