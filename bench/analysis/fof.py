"""Friends-of-friends as one writes it with scipy, for fof.js:

    python fof.py POSITIONS.npy SIDE LINKING_LENGTH default|unbalanced
"""

import json
import sys
import time

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

positions = np.load(sys.argv[1])
count = len(positions)
start, cpu_start = time.perf_counter(), time.process_time()
# Sliding midpoints build the tree sooner than the default medians do.
is_balanced = sys.argv[4] == "default"
tree = cKDTree(positions, boxsize=float(sys.argv[2]), balanced_tree=is_balanced)
pairs = tree.query_pairs(float(sys.argv[3]), output_type="ndarray")
graph = coo_matrix((np.ones(len(pairs), bool), pairs.T), shape=(count, count))
sizes = np.bincount(connected_components(graph, directed=False)[1])
result = {"seconds": time.perf_counter() - start, "cpuSeconds": time.process_time() - cpu_start}
print(json.dumps({**result, "halos": int((sizes >= 20).sum()), "members": int(sizes[sizes >= 20].sum())}))
