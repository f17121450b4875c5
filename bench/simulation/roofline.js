// How near the kernels come to what one core of this machine can do, and what a second core adds.
//
//   node bench/simulation/roofline.js
//
// The limits are of AVX2 without fused multiply-add, which would change the bits. Each time is the least of many.
// Operations leave out ghost cells and the rounds of `iterate`, so the shares of arithmetic are lower bounds.
import { spawn } from "node:child_process";
import { text } from "node:stream/consumers";
import { parabolicGodunov } from "#apps/nyx-lite/hydro/godunov.kernel";
import { cooling } from "#apps/nyx-lite/thermal/cooling.kernel";
import { Array3, Box, CloudInCell, MultiFab } from "#src/amr/index";
import { Assembler, at, RDI, RSI } from "#src/kernel/backends/x86/assembler";
import { chosenBackend, recordOf } from "#src/kernel/index";
import { nativeMachine } from "#src/kernel/runtime/native";
import { builtInBackground } from "#src/physics/index";
import { Fft } from "#src/solvers/index";
import { here, lognormalField, machine, printTable, timeCall } from "../support.js";
import { middle } from "../target.js";
import { clusteredParticles } from "./clustered-particles.js";

const SIDE = 64;
/** At z = 3, in Nyx's units: the mean baryon density, and the specific energy at 10^4 K. */
const [DENSITY, ENERGY] = [6.3e9, 210];

const timesOf = (repeat, work) => Array.from({ length: repeat }, () => timeCall(work).seconds);
const leastOf = (repeat, work) => Math.min(...timesOf(repeat, work));

/** Operations a second, in twelve chains that wait for nothing but their unit. */
function peakRate(operations) {
  const [x, chains, rounds] = [new Assembler(), 12, 200_000];
  const { name, lanes } = chosenBackend();
  const encode = (name === "avx512" ? x.wide : x.vector).bind(x);
  x.enter();
  encode("load", 15, 0, at(RDI));
  const top = x.mark();
  for (let n = 0; n < chains; n++) {
    const operation = operations[n % operations.length];
    encode(operation, n, operation === "sqrt" ? 0 : 15, 15);
  }
  x.withConstant("sub", RSI, 1);
  x.jump(top, "greater");
  x.leave();
  const [loop, values] = [
    nativeMachine().load(x.code()),
    Float64Array.from({ length: lanes }, (_, n) => 1.1 + 0.2 * n),
  ];
  return (lanes * chains * rounds) / leastOf(100, () => loop(nativeMachine().addressOf(values), rounds, 0, 0));
}

/** Bytes read and written in a second, far from any cache. */
function memoryRate() {
  const [source, target] = [0, 1].map(() => new Float64Array(2 ** 25).fill(1));
  return (2 * source.byteLength) / leastOf(6, () => target.set(source));
}

/** Lognormal gas on the temperature-density relation, in converging and parting flows of some tens of km/s. */
function clusteredGas(box) {
  const contrast = lognormalField(box.size);
  const field = (value) => new Array3(box, contrast.map(value));
  const speed = (n, axis) => 30 * Math.log(contrast[(n + (axis + 1) * 12_345) % contrast.length]);
  const heat = (c) => DENSITY * c * ENERGY * c ** 0.55;
  return {
    density: field((c) => DENSITY * c),
    ...recordOf(["xmom", "ymom", "zmom"], (_, axis) => field((c, n) => DENSITY * c * speed(n, axis))),
    rho_e: field(heat),
    rho_E: field((c, n) => heat(c) + 0.5 * DENSITY * c * (speed(n, 0) ** 2 + speed(n, 1) ** 2 + speed(n, 2) ** 2)),
    ...recordOf(["grav_x", "grav_y", "grav_z", "I_R"], () => field(() => 0)),
    old_density: field((c) => DENSITY * c),
    old_rho_e: field((c) => 1.01 * heat(c)),
    Ne: field(() => 1.158),
  };
}

const box = Box.ofSize(SIDE);
const read = clusteredGas(box.grow(4));
const { ionization, heating } = builtInBackground(3);
const uniforms = {
  ...{ gamma: 5 / 3, hydrogenFraction: 0.76, smallDensity: 50, smallPressure: 1e-3, smallEnergy: 1e-4 },
  ...{ dt: 2e-5, dx: 0.25, aOld: 0.25, aNew: 0.2525, scaleFactor: 0.25 },
  ...{ boostScale: 1, boostExponent: 0, meanBaryonDensity: DENSITY, rateScale: 1 },
  ...recordOf(["photoHI", "photoHeI", "photoHeII"], (_, n) => ionization[n]),
  ...recordOf(["heatHI", "heatHeI", "heatHeII"], (_, n) => heating[n]),
};

function trialOf(kernel) {
  const { work, inputs, outputs } = kernel.manifest;
  const write = recordOf(
    outputs.filter(({ axis }) => axis === undefined).map(({ name }) => name),
    () => new Array3(box),
  );
  const bytes = 8 * (inputs.length + Object.keys(write).length);
  return { ...work, bytes, cells: box.numPoints, run: () => kernel.run(box, { uniforms, read, write }) };
}

/** The deposit of one particle a cell, and the forward transform of the density that it gives, on twice the side. */
function meshTrials() {
  const particles = clusteredParticles(2 * SIDE, SIDE);
  const { comm, boxes, owners, geometry } = particles;
  const [density, clouds] = [new MultiFab(comm, boxes, owners), new CloudInCell(particles)];
  const [fft, cells] = [new Fft(comm, geometry.domain), geometry.domain.numPoints];
  return {
    // From `particles/cloud.ts`: 8 for each axis to find the cloud, 18 for its shares, and 7 to add each exactly. A position
    // and a mass are read, and a density is written.
    Deposit: {
      ...{ operations: 3 * 8 + 18 + 8 * 7, divisions: 0, bytes: 8 * (4 + 1), cells },
      run: () => clouds.deposit((tile) => tile.column("mass"), density),
    },
    // The customary 2.5 log2 N of a real transform. The field is read, and the modes are written and read once.
    FFT: {
      ...{ operations: 2.5 * Math.log2(cells), divisions: 0, bytes: 8 * 3, cells },
      run: () => fft.forward(density, () => undefined),
    },
  };
}

const hydro = trialOf(parabolicGodunov);
const usualHydro = () => middle(timesOf(20, hydro.run));

if (process.argv[2] === "hydro") console.log(usualHydro());
else if (!nativeMachine()) console.log("The limits are measured only for the AVX2 and AVX-512 back ends.");
else {
  const [arithmetic, divider, memory] = [peakRate(["add", "mul"]), peakRate(["div", "div", "sqrt"]), memoryRate()];
  console.log(machine());
  console.log(`One core: ${(arithmetic / 1e9).toFixed(1)} billion sums and products a second,`);
  console.log(`${(divider / 1e9).toFixed(2)} billion roots and quotients, and ${(memory / 1e9).toFixed(1)} GB/s.`);
  const rows = Object.entries({ Hydro: hydro, Cooling: trialOf(cooling), ...meshTrials() }).map(([name, trial]) => {
    const seconds = leastOf(12, trial.run) / trial.cells;
    return {
      Kernel: name,
      "ns a cell": 1e9 * seconds,
      Operations: `${trial.operations}`,
      "Roots and quotients": `${trial.divisions}`,
      Bytes: `${trial.bytes}`,
      "% of arithmetic": (100 * trial.operations) / seconds / arithmetic,
      "% of the divider": (100 * trial.divisions) / seconds / divider,
      "% of memory": (100 * trial.bytes) / seconds / memory,
    };
  });
  printTable(rows);
  const copy = async () =>
    Number(await text(spawn(process.execPath, [here("simulation/roofline.js"), "hydro"]).stdout));
  const [alone, pair] = [await copy(), await Promise.all([copy(), copy()])];
  console.log(`Two separate processes do ${(alone / pair[0] + alone / pair[1]).toFixed(2)} times the hydro of one.`);
}
