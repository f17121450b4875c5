"""Heat spreads from a wave in a periodic cube. It runs alone, or under Boxcar:

python3 heat.py
boxcar serve inputs -- python3 heat.py
"""

import numpy as np

import boxcar

CELLS = 32
STEPS = 40

x = (np.arange(CELLS) + 0.5) / CELLS
temperature = 300 + 10 * np.sin(2 * np.pi * x)[:, None, None] * np.ones((CELLS, CELLS, CELLS))

with boxcar.connect(
    cells=temperature.shape,
    periodic=True,
    cell_size=1 / CELLS,
    units={"temperature": "K"},
    # The diffusivity times dt / dx^2. Above 1/6 the scheme is unstable.
    parameters={"heat.rate": (0.125, 0, 1 / 6)},
    last_step=STEPS,
) as run:
    for step in range(STEPS + 1):
        if step > 0:
            neighbours = sum(np.roll(temperature, shift, axis) for shift in (-1, 1) for axis in range(3))
            temperature += run.parameters["heat.rate"] * (neighbours - 6 * temperature)
        run.offer(step, float(step), {"temperature": temperature})
        if run.should_stop:
            break

print(f"The hottest cell is at {temperature.max():.2f} K.")
