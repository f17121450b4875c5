"""Measures the gas and the particles with numpy, and then spoils what it was given."""

import numpy as np

import boxcar


def run(snapshot: boxcar.Snapshot, out: boxcar.Output, bins: int = 4, names: tuple[str, ...] = ("a",)) -> None:
    density = snapshot.array("density")
    out.array("density", density)
    counts = np.histogram(density, bins)[0]
    out.table("counts", {"count": counts, "odd": counts % 2 == 1}, meta={"unit": snapshot.units["density"]})
    out.table("names", {"name": names}, meta={"limits": [np.nan, -np.inf]})
    out.table("particles", snapshot.particles("DM"), units={"x": "Mpc"})
    for box in snapshot.boxes:
        box["density"][...] = -1
        box.particles("DM")["x"][...] = 0
