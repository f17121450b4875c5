"""P(k) of a cubic .npy array in centred shells, by scipy. Prints the median call's times, and the power."""
import json
import sys
import time

import numpy as np
import scipy.fft


def prepare(f):
    n = len(f)
    modes = scipy.fft.rfftn(f)
    whole, half = np.minimum(np.arange(n), n - np.arange(n)), np.arange(n // 2 + 1)
    squares = (whole[:, None] ** 2 + whole**2)[:, :, None] + half**2
    return modes.real**2 + modes.imag**2, squares, np.where((half > 0) & (2 * half < n), 2.0, 1.0), modes[0, 0, 0].real


def by_shell(radii, weights, power):
    shells = (radii + 0.5).astype(np.intp)
    return [np.bincount(shells, terms)[1:] for terms in (weights, weights * radii, power)]


def plain(f):
    """A radius and a shell for each mode, which serves for any box."""
    power, squares, weights, total = prepare(f)
    power *= weights
    return by_shell(np.sqrt(squares).ravel(), np.broadcast_to(weights, power.shape).ravel(), power.ravel()), total


def tuned(f):
    """Sums first by the whole number |m|^2, as only a cube allows."""
    power, squares, weights, total = prepare(f)
    power *= weights
    sums = np.bincount(squares.ravel(), power.ravel())
    counts = 2 * np.bincount(squares.ravel()) - np.bincount(squares[:, :, weights == 1].ravel(), minlength=len(sums))
    return by_shell(np.sqrt(np.arange(len(sums))), counts, sums), total


field, method = np.load(sys.argv[1]), {"plain": plain, "tuned": tuned}[sys.argv[2]]
times = []
for _ in range(4):
    start, cpu = time.perf_counter(), time.process_time()
    (count, radius, power), total = method(field)
    k, power = radius / count, field.size * power / count / total**2
    times.append((time.perf_counter() - start, time.process_time() - cpu))
seconds, cpu = sorted(times[1:])[1]
print(json.dumps({"seconds": seconds, "cpuSeconds": cpu, "first": times[0][0], "power": list(power)}))
