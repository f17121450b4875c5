/** A user's formula, run on whole MultiFabs or particle containers. */

import { isOneEditApart } from "../../suggest.ts";
import { ParticleContainer } from "../particles/particle-container.ts";
import type { Run } from "./binding.ts";
import { type CellPlan, runOverCells } from "./cell-run.ts";
import { isContainer, type Operand, operandsOf, SAME_SCALE, scaleOf, typeOf } from "./operands.ts";
import { runOverParticles } from "./particle-run.ts";
import { Plans } from "./plans.ts";
import { Totals } from "./totals.ts";
import type { Formula, KernelRun } from "./types.ts";

/** A formula whose parameters have no declared type may be given any. */
type Given<Parameters> = string extends keyof Parameters ? Readonly<Record<string, unknown>> : Parameters;

const isParticles = ({ data }: Operand): boolean => data instanceof ParticleContainer;

export class FormulaKernel<Parameters> {
  readonly #formula: Formula<object>;
  readonly #plans = new Plans<CellPlan>();

  /** @internal `kernel` makes it. */
  constructor(formula: Formula<Parameters>) {
    if (typeof formula !== "function") throw new TypeError("kernel takes a function: (fields, parameters) => results");
    this.#formula = formula as Formula<object>;
  }

  /**
   * Runs the formula on this rank's particles, if there are any in `from` or `to`, and otherwise on its cells. It fills
   * no ghost cells. It is collective only with `reduce`, whose totals it gives, and when particles scatter.
   */
  run<Total extends string = never>(call: KernelRun<Total> & Given<Parameters>): Record<Total, number> {
    const { from = {}, to = [], reduce = {}, geometry, region, ...parameters } = call as KernelRun<string>;
    checkOptions(region, parameters);
    const sources = operandsOf("from", from);
    const targets = operandsOf("to", to);
    const totals = new Totals(reduce);
    const operands = [...targets, ...sources];
    const reference = operands.find(isParticles) ?? operands.at(0);
    if (!reference || (targets.length === 0 && totals.byName.size === 0))
      throw new TypeError("a kernel's run needs `to`, or `from` and `reduce`");
    const scales = new Map(operands.map((operand) => [operand, scaleOf(operand, reference)]));
    const run = {
      formula: this.#formula,
      call: { from, geometry, region },
      parameters,
      sources,
      targets,
      totals,
      reference,
      scales,
    };
    if (isParticles(reference)) {
      checkParticles(run);
      runOverParticles(run);
    } else {
      checkCells(run);
      runOverCells(run, this.#plans);
    }
    return totals.overRanks(reference.data.comm);
  }
}

const OPTIONS = ["from", "to", "reduce", "geometry", "region"];

/** Anything that `run` does not know is a parameter, so a misspelt option would pass in silence. */
function checkOptions(region: unknown, parameters: Readonly<Record<string, unknown>>): void {
  if (region !== undefined && typeof region !== "function")
    throw new TypeError("a kernel's `region` is a function of each box, such as (box) => box.intersect(wanted)");
  for (const name in parameters) {
    const value = parameters[name];
    if (typeof value !== "object" && typeof value !== "function") continue;
    const meant = OPTIONS.find((option) => option.length > 2 && isOneEditApart(option, name));
    if (meant) throw new TypeError(`a kernel's run has no option ${name} (did you mean ${meant}?)`);
    if (isContainer(value))
      throw new TypeError(`a kernel's ${name} is data, not a parameter; put it in \`from\` or \`to\``);
  }
}

function requireAlike(operands: readonly Operand[], { reference, scales }: Run): void {
  for (const operand of operands) {
    if (scales.get(operand) !== SAME_SCALE || `${typeOf(operand)}` !== `${typeOf(reference)}`)
      throw new RangeError(`a kernel's ${operand.label} and ${reference.label} must lie on the same cells or faces`);
  }
}

function checkCells(run: Run): void {
  const { call, targets, totals, reference } = run;
  requireAlike(targets, run);
  if (totals.hasSum && typeOf(reference).includes(1))
    throw new RangeError("a sum over faces would count twice those that two boxes share; sum over cells");
  const { geometry } = call;
  if (geometry && !geometry.domain.convert(typeOf(reference)).contains(reference.data.boxes.bounds))
    throw new RangeError(`a kernel's ${reference.label} lies outside its geometry; give that of the same level`);
}

function checkParticles(run: Run): void {
  const { call, sources, targets, reference } = run;
  const other = [...sources, ...targets].find((operand) => isParticles(operand) && operand.data !== reference.data);
  if (other) throw new RangeError(`a kernel runs over one set of particles, not ${reference.label} and ${other.label}`);
  if (call.region) throw new RangeError("a kernel's `region` is for cells; over particles, choose with `?:`");
  requireAlike(targets, run);
  const level = sources.find((source) => run.scales.get(source) !== SAME_SCALE);
  if (level) throw new RangeError(`a kernel's ${level.label} must be on the level of its particles`);
}

/** The formula is compiled when it is first run. */
export function kernel<Parameters = Readonly<Record<string, number>>>(
  formula: Formula<Parameters>,
): FormulaKernel<Parameters> {
  return new FormulaKernel(formula);
}
