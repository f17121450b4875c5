// The optical depth along each axis, against the erf calls that it makes, taken alone. `--parts` adds the task's others.
//   node bench/analysis/lya.js [--size 256] [--box 64] [--repeat 5] [--parts]
// The box is 28.5 Mpc at z = 3, with lognormal gas near 1e4 K. At other sizes the cells stay as they are at 256.
import { parseArgs } from "node:util";
import { fluxOf, lymanAlpha, opticalDepth, scaleFor, withNeutralHydrogen } from "#analysis/gimlet/index";
import { absorptionModule } from "#analysis/gimlet/lya/absorber";
import { LINE_CONSTANTS } from "#analysis/gimlet/lya/line";
import { pixelWidth } from "#analysis/gimlet/lya/optical-depth";
import { erfTable } from "#src/kernel/index";
import { FIELD_FLAGS, inTurn, machine, median, printTable, spread, timeCall } from "../support.js";
import { reportTarget, speedUps } from "../target.js";
import { cosmology, forestBox, redshift } from "./forest-box.js";

const { size: sizeFlag, repeat: repeatFlag } = FIELD_FLAGS;
const { values } = parseArgs({
  options: { size: sizeFlag, repeat: repeatFlag, box: { type: "string", default: "64" }, parts: { type: "boolean" } },
});
const size = Number(values.size);
const snapshot = forestBox(size, Number(values.box));
const { geometry } = snapshot;
const along = (axis, profile) => ({
  geometry,
  axis,
  profile,
  redshift,
  hubbleRate: cosmology.hubble(1 / (1 + redshift)),
});

const [neutralHydrogen, temperature, velocity] = ["n_HI", "Temp", "x_velocity"].map((name) =>
  withNeutralHydrogen(snapshot).field(name),
);
const gas = { neutralHydrogen, temperature, velocity };

/**
 * The kernel takes erf at the upper edge of each pixel that reaches within 6 b of a cell's centre, 12 b / du + 1 of them
 * on average, and at one more, since it starts and ends on whole vectors.
 */
function callsMade() {
  const { boltzmann, mass } = LINE_CONSTANTS.standard;
  let speeds = 0;
  for (const fab of temperature.localFabs()) {
    for (const T of fab.read().data) speeds += Math.sqrt((2 * boltzmann * T) / mass);
  }
  return (12 * speeds) / 1e5 / pixelWidth(along(0)) + 2 * geometry.domain.numPoints;
}

/** The same SIMD erf, on arguments that are already in the first-level cache. */
function erfAlone(calls) {
  const [module, from, count] = [absorptionModule(), erfTable().length, 512];
  const heap = module.heap(from + 2 * count);
  for (let n = 0; n < count; n++) heap[from + n] = ((0.61803 * n) % 12) - 6;
  for (let done = 0; done < calls; done += count) module.exports.erfEach(8 * from, 8 * (from + count), count);
}

const calls = callsMade();
const depth = opticalDepth(gas, along(2));
const trials = {
  "erf calls alone": () => erfAlone(calls),
  "optical depth along x": () => opticalDepth(gas, along(0)),
  "optical depth along y": () => opticalDepth(gas, along(1)),
  "optical depth along z": () => opticalDepth(gas, along(2)),
};
const once = {
  "the same with Voigt wings": () => opticalDepth(gas, along(2, "voigt")),
  "neutral hydrogen": () => withNeutralHydrogen(snapshot).field("n_HI"),
  "rescaling, and the flux": () => fluxOf(depth, scaleFor(depth, 0.36)),
  "all of lya along z": () => lymanAlpha(snapshot, { axis: "z" }),
};
const timed = (works) =>
  Object.fromEntries(Object.entries(works).map(([name, work]) => [name, () => timeCall(() => void work())]));
const runs = { ...inTurn(values.repeat, timed(trials)), ...(values.parts && inTurn(1, timed(once))) };

const cells = geometry.domain.numPoints;
const cpuOf = (name) => median(runs[name].map(({ cpuSeconds }) => ({ seconds: cpuSeconds }))).seconds;
console.log(
  `${size}³ in boxes of ${values.box}, one rank, ${(calls / cells).toFixed(1)} erf calls a cell. ${machine()}\n`,
);
printTable(
  Object.keys(runs).map((name) => ({
    Work: name,
    Time: spread(runs[name]),
    "CPU ns a cell": (1e9 * cpuOf(name)) / cells,
    "Over erf alone": name.startsWith("optical") ? cpuOf(name) / cpuOf("erf calls alone") : undefined,
  })),
);
console.log();
for (const axis of "xyz") {
  reportTarget({
    work: `Optical depth along ${axis}, ${size}³`,
    measure: "times the cost of its erf calls",
    values: speedUps(runs["erf calls alone"], runs[`optical depth along ${axis}`]),
    atMost: 1.5,
  });
}
