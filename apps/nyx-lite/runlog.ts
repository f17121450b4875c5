/** Nyx's `amr.data_log`: a row of the thermal history for each step, in Nyx's columns. */
import { type Amr, MultiFab, type Snapshot } from "../../src/amr/index.ts";
import { ExactSum } from "../../src/comm/index.ts";
import { exp, Maximum, recordOf } from "../../src/kernel/index.ts";
import { YEARS_PER_TIME_UNIT } from "../../src/physics/index.ts";
import type { Settings } from "./settings.ts";
import { FRACTIONS, phases, SUMS } from "./thermal/phases.kernel.ts";

const CLOCK = ["time", "dt", "z", "a"];
const THERMAL = ["T_max", "<T>_rho", "<T>_V", "T @ <rho>", "T(21cm)", "adiab."];
const PHASES = ["WHIM_m", "WHIM_v", "HH_m", "HH_v", "IGM_m", "IGM_v"];

const line = (first: string, rest: readonly string[]): string =>
  `${first}${rest.map((text) => text.padStart(14)).join("")}\n`;

/** Six significant digits, as C's %g gives them. */
function general(value: number): string {
  const rounded = Number(value.toPrecision(6));
  const isPlain = rounded === 0 || (Math.abs(rounded) >= 1e-4 && Math.abs(rounded) < 1e6);
  return isPlain ? String(rounded) : rounded.toExponential().replace(/e([+-])(\d)$/, "e$10$2");
}

export const runlogHeader = ({ hasGas }: Settings): string =>
  line("#  nstep", hasGas ? [...CLOCK, ...THERMAL, ...PHASES] : CLOCK);

/** Collective. With a cosmology, times are in years from the big bang. Step 0 shows the first step's length. */
export function runlogRow(snapshot: Snapshot, amr: Amr, { expansion, hasGas }: Settings): string {
  const a = expansion.scaleFactor(snapshot.time);
  const dt = snapshot.step > 0 || amr.isFinished ? amr.dt : amr.nextTimeStep();
  const { cosmology } = expansion;
  const times = cosmology ? [cosmology.age(a), dt].map((t) => t * YEARS_PER_TIME_UNIT) : [snapshot.time, dt];
  const values = [...times, 1 / a - 1, a, ...(hasGas ? thermalColumns(snapshot, a) : [])];
  return line(String(snapshot.step).padStart(8), values.map(general));
}

function thermalColumns(snapshot: Snapshot, a: number): number[] {
  const { comm, geometry } = snapshot;
  const gas = MultiFab.join([snapshot.field("density"), snapshot.field("Temp")]);
  const cells = geometry.domain.numPoints;
  const uniforms = { meanDensity: gas.sum("density") / cells };
  const hottest = new Maximum();
  const parts = recordOf(SUMS, () => new ExactSum());
  for (const fab of gas.localFabs())
    phases.run(fab.box, { uniforms, read: fab.readAll(), write: { hottest, ...parts } });
  const totals = comm.sumEach(SUMS.map((name) => parts[name]));
  const sum = recordOf(SUMS, (_, index) => totals[index]);
  return [
    comm.max(hottest.value),
    sum.massTemperature / cells,
    sum.temperature / cells,
    sum.typical > 0 ? exp(sum.typicalLog / sum.typical) : 0,
    cells / sum.massPerTemperature,
    0.021 / (a * a),
    ...FRACTIONS.map((name) => sum[name] / cells),
  ];
}
