// Ten mean fluxes from one optical depth, against ten separate measurements. Neither side starts a process or reads a file.
//   node bench/analysis/p1d.js [--size 128] [--box 64] [--repeat 3]
import { parseArgs } from "node:util";
import { p1d } from "#analysis/gimlet/index";
import { inTurn, machine, printTable, spread, timeCall } from "../support.js";
import { reportTarget, speedUps } from "../target.js";
import { forestBox } from "./forest-box.js";

const flag = (value) => ({ type: "string", default: value });
const { values } = parseArgs({ options: { size: flag("128"), box: flag("64"), repeat: flag("3") } });
const snapshot = forestBox(Number(values.size), Number(values.box));
const meanFluxes = Array.from({ length: 10 }, (_, n) => 0.6 + 0.02 * n);

const { samples } = p1d(snapshot, { axis: "x" }).conventions;
const runs = inTurn(values.repeat, {
  "ten separate runs": () => timeCall(() => void meanFluxes.map((meanFlux) => p1d(snapshot, { meanFlux }))),
  "ten mean fluxes at once": () => timeCall(() => void p1d(snapshot, { meanFluxes })),
});

console.log(`${values.size}³, three axes, ${samples[0]} samples a cell, one rank. ${machine()}\n`);
printTable(Object.entries(runs).map(([name, times]) => ({ Work: name, Time: spread(times) })));
console.log();
reportTarget({
  work: `Ten mean fluxes, ${values.size}³`,
  measure: "of the cost of ten separate runs",
  values: speedUps(...Object.values(runs)),
  atMost: 0.5,
});
