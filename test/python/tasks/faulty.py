"""Notes its process at each step in the file `processes`, and fails in another way at each of the first steps."""

import os
import sys
import time

import numpy as np

import boxcar


def run(snapshot: boxcar.Snapshot, out: boxcar.Output, hangs: bool = False) -> None:
    with open("processes", "a") as file:
        print(os.getpid(), file=file)
    out.file("half", "done")
    if hangs:
        time.sleep(600)
    if snapshot.step == 1:
        np.linalg.inv(np.zeros((2, 2)))
    if snapshot.step == 2:
        snapshot.array("nothing")
    if snapshot.step == 3:
        print("last words", file=sys.stderr)
        os.kill(os.getpid(), 9)
