"""The integral of a field, and the volume and centroid of the domain, from the leaf cells of each box."""

import math

import numpy as np

import boxcar


def each_box(snapshot: boxcar.Snapshot, box: boxcar.Box, field: str = "density") -> list[float]:
    weights = box.volumes * box.leaves
    return [box.level, (weights * box[field]).sum(), weights.sum(), (weights.sum(axis=(0, 2)) * box.centers(1)).sum()]


def run(snapshot: boxcar.Snapshot, out: boxcar.Output) -> None:
    levels, integral, volume, moment = np.transpose(snapshot.results)
    totals = {"integral": math.fsum(integral), "volume": sum(volume), "y": sum(moment) / sum(volume)}
    out.table("totals", {**totals, "finest": max(levels)})
    out.array("boxes", snapshot.results)
