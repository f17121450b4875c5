import { expect, test } from "vitest";
import { Box } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { Fft, modeNumber } from "#src/solvers/index";
import { fieldOn, modesOf } from "../../../solvers/fft/programs.js";
import { cube, particlesOf, SMALL_BOX, start } from "../evolve.js";

const CELLS = 16;
const LENGTH = 4;
const keys = { ...SMALL_BOX, ...cube(CELLS, LENGTH), "nyx.initial_z": 99, "nyx.do_hydro": 0 };

/** The Fourier modes of the particles' x velocity, which is proportional to the linear contrast's. */
function modesFor(mass: number): Float64Array[] {
  const comm = Communicator.solo();
  const domain = Box.ofSize(CELLS);
  const particles = particlesOf(start({ ...keys, "ic.wdm_mass": mass }));
  const velocity = fieldOn(comm, domain, CELLS, (i, j, k) => particles[domain.ordinal(i, j, k)].xvel);
  return modesOf(new Fft(comm, domain), velocity);
}

test("each mode of warm initial conditions is the cold one times the transfer function of Viel et al.", () => {
  const [cold, warm] = [0, 1].map(modesFor);
  // In Mpc, for 1 keV, Omega_dm = 0.25 and h = 0.7.
  const alpha = 0.049 / 0.7;
  const transfers: number[] = [];
  const scales: number[] = [];
  new Box([1, 0, 0], [CELLS / 2 - 1, CELLS - 1, CELLS - 1]).forEachCell((i, j, k) => {
    if (j === CELLS / 2 || k === CELLS / 2) return;
    const wavenumber = ((2 * Math.PI) / LENGTH) * Math.hypot(i, modeNumber(j, CELLS), modeNumber(k, CELLS));
    const transfer = (1 + (alpha * wavenumber) ** 2.24) ** (-5 / 1.12);
    const at = 2 * (i + (CELLS / 2 + 1) * k);
    transfers.push(transfer);
    scales.push(...[at, at + 1].map((part) => warm[j][part] / cold[j][part] / transfer));
  });
  expect(Math.min(...transfers)).toBeLessThan(0.01);
  expect(Math.max(...transfers)).toBeGreaterThan(0.96);
  // The one factor left is the normalisation to sigma_8.
  expect(scales[0]).toBeCloseTo(1, 3);
  expect(Math.max(...scales) - Math.min(...scales)).toBeLessThan(1e-8);
});

test("a negative mass, or a universe with no dark matter, is refused", () => {
  expect(() => start({ ...keys, "ic.wdm_mass": -1 })).toThrow("must be at least 0");
  expect(() => start({ ...keys, "ic.wdm_mass": 1, "nyx.comoving_OmB": 0.3 })).toThrow(/no dark matter/);
});
