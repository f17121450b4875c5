"""The baseline of bench/analysis/halos.js: halos.py FIELD.npy BOUNDARY PEAK RUNS prints each run's seconds and halos as JSON.

It gives cells, mass and peak, and leaves out what scipy makes slow: the peak's cell and the periodic centroid.
"""
import itertools
import json
import sys
import time

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

FORWARD = [offset for offset in itertools.product((0, 1), repeat=3) if any(offset)]
STRUCTURE = np.zeros((3, 3, 3), bool)
for offset in np.array([(0, 0, 0), *FORWARD]):
    STRUCTURE[tuple(1 + offset)] = STRUCTURE[tuple(1 - offset)] = True


def across_faces(labels):
    """The pairs of labels that touch across the periodic faces."""
    for axis, offset in itertools.product(range(3), FORWARD):
        if offset[axis]:
            faces = np.moveaxis(labels, axis, 0)
            along = [-step for other, step in enumerate(offset) if other != axis]
            last, first = faces[-1], np.roll(faces[0], along, (0, 1))
            both = (last > 0) & (first > 0)
            yield np.stack([last[both], first[both]])


def catalog(field, boundary, peak):
    mean = field.mean()
    inside = field >= boundary * mean
    labels, count = ndimage.label(inside, STRUCTURE)
    pairs = np.hstack(list(across_faces(labels)))
    graph = sparse.coo_matrix((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count + 1, count + 1))
    count, joined = connected_components(graph, directed=False)
    cells = np.flatnonzero(inside)
    halos, values = joined[labels.ravel()[cells]], field.ravel()[cells]
    peaks = np.full(count, -np.inf)
    np.maximum.at(peaks, halos, values)
    kept = peaks >= peak * mean
    return np.bincount(halos, minlength=count)[kept], np.bincount(halos, values, count)[kept], peaks[kept]


def timed(*arguments):
    start = time.perf_counter()
    cells, _, _ = catalog(*arguments)
    return {"seconds": time.perf_counter() - start, "halos": len(cells)}


path, boundary, peak, runs = sys.argv[1:]
field = np.load(path)
print(json.dumps([timed(field, float(boundary), float(peak)) for _ in range(int(runs))]))
