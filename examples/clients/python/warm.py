"""A task in Python: how much of the domain is warm, and the temperature along x."""

import boxcar


def run(snapshot: boxcar.Snapshot, out: boxcar.Output, threshold: float = 305.0) -> None:
    volume = sum(box.volumes[box.leaves & (box["temperature"] > threshold)].sum() for box in snapshot.boxes)
    out.table("warm", {"volume": volume}, meta={"threshold": threshold})
    out.array("profile", snapshot.array("temperature").mean(axis=(1, 2)))
