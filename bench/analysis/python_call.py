"""For python-call.js: python_call.py FILE.npy ROUNDS COMMAND... prints the seconds of each round as JSON."""

import json
import subprocess
import sys
import time

import numpy as np

import boxcar

path, rounds, *command = sys.argv[1:]
array = np.load(path)
seconds: dict[str, dict[str, list[float]]] = {}
for _ in range(int(rounds)):
    for task in ("spectrum", "halos", "pdf"):
        times = seconds.setdefault(task, {"command": [], "call": []})
        start = time.perf_counter()
        subprocess.run([*command, task, path, "--json"], check=True, capture_output=True)
        times["command"].append(time.perf_counter() - start)
        start = time.perf_counter()
        getattr(boxcar, task)(array)
        times["call"].append(time.perf_counter() - start)
        # The call leaves a thread to free its copy, which must not slow the next command.
        time.sleep(0.1)
print(json.dumps(seconds))
