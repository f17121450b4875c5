// Second-order displacements, the gas on the grid and the two species, against numpy, scipy and CAMB's own tables.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { pythonWith } from "../../../support/optional.js";
import { project, pythonJson, scratchFolder } from "../../../support/process.js";
import { cube, evolve, particlesOf, row, start, valuesOf } from "../evolve.js";
import { CAMB_BOX, CAMB_TABLE } from "./camb-box.js";

const python = pythonWith("numpy", "scipy");

const PRELUDE = `
import json, sys, numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline
given = json.load(open(sys.argv[1]))
OM, OB, h = 0.31, 0.0487, 0.675

def growth(a):
    """D and D2 with their derivatives by ln a, for D = a at early times."""
    def slopes(x, y):
        omega = OM / (OM + (1 - OM) * np.exp(3 * x))
        drag = 2 - 1.5 * omega
        return [y[1], 1.5 * omega * y[0] - drag * y[1], y[3], 1.5 * omega * (y[2] - y[0] ** 2) - drag * y[3]]
    e = 1e-4
    return solve_ivp(slopes, np.log([e, a]), [e, e, -3 / 7 * e * e, -6 / 7 * e * e], rtol=1e-10, atol=1e-20).y[:, -1]

def waves(shape, dx):
    return np.array(np.meshgrid(*[2 * np.pi * np.fft.fftfreq(n, dx) for n in shape], indexing="ij"))

def grid(values, shape):
    """A field has x fastest, whereas the ids of particles have z fastest."""
    return np.reshape(values, shape, order="F")

def displacement(run, shape, dx):
    lengths = dx * np.reshape(shape, (3, 1, 1, 1))
    psi = np.array([np.reshape(run[axis], shape) for axis in "xyz"]) - dx * np.indices(shape)
    return psi - lengths * np.round(psi / lengths)

def velocity(run, shape):
    return np.array([np.reshape(run[axis + "vel"], shape) for axis in "xyz"])

def error(ours, expected):
    return np.abs(ours - expected).max() / np.abs(expected).max()
`;

function inPython(script: string, given: object) {
  const path = join(scratchFolder(), "given.json");
  writeFileSync(path, JSON.stringify(given));
  return pythonJson(python, PRELUDE + script, path);
}

function stateOf(amr) {
  const particles = particlesOf(amr);
  const columns = Object.keys(particles[0]).map((name) => [name, particles.map((particle) => particle[name])]);
  const hasGas = amr.snapshot().fieldNames.includes("density");
  const fields = hasGas ? ["density", "xmom", "ymom", "zmom"].map((name) => [name, valuesOf(amr, name)]) : [];
  return Object.fromEntries([...columns, ...fields]);
}

const SECOND_ORDER = `
shape, dx, a = given["shape"], given["dx"], 1 / (1 + given["z"])
first = displacement(given["first"], shape, dx)
k = waves(shape, dx)
square = (k ** 2).sum(0)
kept = (square > 0) & (np.abs(k).max(0) < 0.999 * np.pi / dx)

def second(padding):
    large = [padding * n for n in shape]
    places = np.ix_(*[np.round(np.fft.fftfreq(n) * n).astype(int) for n in shape])
    def derivative(i, j):
        modes = np.zeros(large, complex)
        modes[places] = 1j * k[j] * np.fft.fftn(first[i], norm="forward")
        return np.fft.ifftn(modes, norm="forward").real
    source = sum(derivative(i, i) * derivative(j, j) - derivative(i, j) ** 2 for i, j in [(0, 1), (0, 2), (1, 2)])
    potential = -np.fft.fftn(source, norm="forward")[places] * kept / np.where(kept, square, 1)
    return np.fft.ifftn(1j * k * potential, axes=(1, 2, 3), norm="forward").real

D, slope, D2, slope2 = growth(a)
ours = displacement(given["second"], shape, dx) - first
speed = a * 100 * h * np.sqrt(OM / a ** 3 + 1 - OM) * slope2 / D ** 2
print(json.dumps({
    "position": error(ours, D2 / D ** 2 * second(2)),
    "velocity": error(velocity(given["second"], shape) - velocity(given["first"], shape), speed * second(2)),
    "aliased": error(ours, D2 / D ** 2 * second(1)),
}))`;

const SPECIES_POWER = `
n, dx, a = given["cells"], given["dx"], 0.01
shape = [n] * 3
table = np.loadtxt(given["table"])
def transfer(column, k):
    return CubicSpline(np.log(h * table[:, 0]), table[:, column])(np.log(k))
q = np.geomspace(1e-4, 100, 20001)
x = 8 / h * q
window = 3 * (np.sin(x) - x * np.cos(x)) / x ** 3
variance = np.sum(q ** 3.965 * (transfer(6, q) * window) ** 2) * np.log(q[1] / q[0]) / (2 * np.pi ** 2)
m = np.arange(-n // 4, n // 4 + 1)
length = np.sqrt((np.array(np.meshgrid(m, m, m)) ** 2).sum(0))
k = 2 * np.pi * np.maximum(length, 1) / (n * dx)
cold, baryons, share = transfer(1, k), transfer(2, k), OB / OM
mean = (share * baryons + (1 - share) * cold) * growth(a)[0] / growth(1)[0]
intended = {"gas": mean + (1 - share) * (baryons - cold), "dark": mean - share * (baryons - cold)}

run = given["run"]
density = grid(run["density"], shape)
phases = [np.exp(-2j * np.pi * np.outer(m, run[axis]) / (n * dx)) for axis in "xyz"]
measured = {
    "gas": np.fft.fftn(density / density.mean(), norm="forward")[np.ix_(m, m, m)],
    "dark": np.array([(along * phases[1]) @ phases[2].T for along in phases[0]]) / len(run["x"]),
}
shells = [(np.round(length) == shell) & (length <= n / 4) for shell in range(1, n // 4 + 1)]
def ratios(name):
    power = 0.82 ** 2 / variance * k ** 0.965 * intended[name] ** 2 / (n * dx) ** 3
    return [np.mean(np.abs(measured[name][shell]) ** 2 / power[shell]) for shell in shells]
print(json.dumps({name: ratios(name) for name in measured}))`;

const CARRIED_GAS = `
n, dx, run = given["cells"], given["dx"], given["run"]
shape = [n] * 3
k = waves(shape, dx).reshape(3, -1)
modes = lambda field: np.fft.fftn(field, axes=(1, 2, 3), norm="forward").reshape(3, -1)
psi, motion = modes(displacement(run, shape, dx)), modes(velocity(run, shape))
cells = np.random.default_rng(1).integers(0, n, (3, 40))
x = dx * (cells + 0.5)
q = x
for _ in range(8):
    phases = np.exp(1j * k.T @ q)
    matrices = np.eye(3) + np.array([((1j * k * own) @ phases).real for own in psi]).transpose(2, 0, 1)
    q = q - np.clip(np.linalg.solve(matrices, (q + (psi @ phases).real - x).T[..., None])[..., 0].T, -dx, dx)
density = grid(run["density"], shape)
ours = [grid(run[axis + "mom"], shape)[tuple(cells)] / density[tuple(cells)] for axis in "xyz"]
print(json.dumps({
    "farthest": np.abs(q - x).max() / dx,
    "density": error(density[tuple(cells)] / density.mean() - 1, 1 / np.linalg.det(matrices) - 1),
    "velocity": error(np.array(ours), (motion @ phases).real),
}))`;

const LATE_RATIO = `
run, length = given["run"], given["length"]
table = np.loadtxt(given["table"])
k = 2 * np.pi / length
n = len(run["x"])
density = np.array(run["density"])
gas = np.fft.fft(density / density.mean())[1] / n
dark = np.exp(-1j * k * np.array(run["x"])).mean()
expected = CubicSpline(np.log(h * table[:, 0]), table[:, 2] / table[:, 1])(np.log(k))
print(json.dumps({"ours": abs(gas / dark) ** 2, "camb": float(expected) ** 2}))`;

describe.runIf(python)("against numpy", () => {
  test.each([
    [49, 1e-6],
    // The fit for D2 is this good where the cosmological constant matters.
    [0.5, 5e-4],
  ])("at z = %d, the second order is that of a padded transform", async (z, tolerance) => {
    const shape = [12, 10, 9];
    const keys = {
      ...CAMB_BOX,
      "amr.n_cell": shape,
      "amr.blocking_factor": 1,
      "geometry.prob_hi": shape.map((cells) => 20 * cells),
      "nyx.initial_z": z,
      "nyx.do_hydro": 0,
      "ic.separate_baryons": 0,
    };
    const first = stateOf(start({ ...keys, "nyx.particle_init_type": "Zeldovich" }));
    const errors = await inPython(SECOND_ORDER, { shape, dx: 20, z, first, second: stateOf(start(keys)) });
    expect(errors.position).toBeLessThan(tolerance);
    expect(errors.velocity).toBeLessThan(tolerance);
    expect(errors.aliased).toBeGreaterThan(0.1);
  });

  test("each species starts with its power, to 1% up to half the Nyquist wavenumber", async () => {
    const run = stateOf(start({ ...CAMB_BOX, ...cube(32, 64), "ic.fixed_amplitude": 1 }));
    const { gas, dark } = await inPython(SPECIES_POWER, { cells: 32, dx: 2, table: CAMB_TABLE, run });
    expect(gas).toHaveLength(8);
    for (const ratio of [...gas, ...dark]) expect(Math.abs(ratio - 1)).toBeLessThan(0.01);
  });

  test("gas that has moved by more than a cell has the density and velocity of the exact map", async () => {
    const path = join(scratchFolder(), "steep.dat");
    const rows = [0.01, 0.1, 1, 10, 100].map((k) => `${k} ${900 * k ** -5}`);
    writeFileSync(path, ["# at redshift z=0", ...rows].join("\n"));
    const steep = { "ic.spectrum_file": `"${path}"`, "ic.sigma_8": undefined, "ic.n_s": undefined };
    const run = stateOf(start({ ...CAMB_BOX, ...cube(32, 32), ...steep, "ic.separate_baryons": 0 }));
    const errors = await inPython(CARRIED_GAS, { cells: 32, dx: 1, run });
    expect(errors.farthest).toBeGreaterThan(1);
    expect(errors.density).toBeLessThan(0.01);
    expect(errors.velocity).toBeLessThan(1e-3);
  });

  test.each([25, 60])("from CAMB's table for today, a wave of %d Mpc has CAMB's ratio at z = 3", async (length) => {
    const keys = { ...CAMB_BOX, ...row(128, 0, length), "ic.sigma_8": 1e-5, "nyx.final_z": 3 };
    const table = project("test/fixtures/spectra/camb-transfer-z3.dat");
    const { ours, camb } = await inPython(LATE_RATIO, { length, table, run: stateOf(evolve(keys)) });
    expect(camb).toBeLessThan(0.97);
    expect(Math.abs(ours / camb - 1)).toBeLessThan(0.003);
  });
});
