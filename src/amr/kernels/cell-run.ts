/**
 * A run over cells or faces. Where `from` has a coarser level, the cells that have one place within their parents, a
 * phase, are run together: they form a lattice with the coarser level's indices, on which all data has fixed strides.
 */
import { type Cell, callFormula, finerCells, type Input, input, type Lanes, type Lattice } from "../../kernel/index.ts";
import { AXES, Box, type IntVect, perAxis } from "../grid/box.ts";
import type { Geometry } from "../grid/geometry.ts";
import type { MultiFab } from "../grid/multifab.ts";
import { type Addressing, type Arrays, Binding, type Compiled, type Run } from "./binding.ts";
import { joined, type Operand, type Scale, typeOf } from "./operands.ts";
import type { Plans } from "./plans.ts";
import { numberOf } from "./results.ts";

const HERE: IntVect = [0, 0, 0];

/** One array that the compiled code reads: its cell c is the component's cell `step` * c + `first`. */
interface View {
  readonly name: string;
  readonly input: Input;
  /** Its place among the run's sources. */
  readonly source: number;
  readonly component: string;
  readonly step: IntVect;
  readonly first: IntVect;
  /** The least and the greatest offsets that are read, in the view's cells. */
  readonly least: number[];
  readonly most: number[];
}

/** What tracing one phase gives. It serves any later run on data with the same names and scales. */
export interface CellPlan {
  readonly runOn: Compiled;
  readonly views: readonly View[];
  /** `target` is a place among the run's targets. */
  readonly outputs: readonly { readonly name: string; readonly target: number; readonly component: string }[];
}

const isOne = (step: IntVect): boolean => step[0] * step[1] * step[2] === 1;

const latticeOf = (array: Lattice, step: IntVect, first: IntVect): Lattice =>
  isOne(step) ? array : finerCells(array, step, first);

const indexInPhase = (index: number, period: number, phase: number): number => period * index + phase;

class PhaseTracer implements Addressing {
  readonly inputs: Input[] = [];
  readonly geometry: Geometry | undefined;
  readonly type: IntVect;
  readonly #run: Run;
  readonly #period: IntVect;
  readonly #phase: IntVect;
  readonly #views: View[] = [];

  constructor(run: Run, period: IntVect, phase: IntVect) {
    this.geometry = run.call.geometry;
    this.type = typeOf(run.reference);
    this.#run = run;
    this.#period = period;
    this.#phase = phase;
  }

  read(cell: Cell, operand: Operand, component: string, offset: IntVect): number {
    const source = this.#run.sources.indexOf(operand);
    const { finer, coarser } = this.#run.scales.get(operand) as Scale;
    const step = perAxis((axis) => (this.#period[axis] * finer[axis]) / coarser[axis]);
    // With a step, each offset is a view of its own.
    const first = isOne(step) ? HERE : perAxis((a) => Math.floor((this.#phase[a] * finer[a]) / coarser[a]) + offset[a]);
    const within = isOne(step) ? offset : HERE;
    const isIt = (view: View): boolean =>
      view.source === source && view.component === component && AXES.every((a) => view.first[a] === first[a]);
    let view = this.#views.find(isIt);
    if (!view) {
      const name = joined(operand.label, component) + (isOne(step) ? "" : ` at (${first}) from the first fine cell`);
      view = { name, input: input(name), source, component, step, first, least: [...within], most: [...within] };
      this.#views.push(view);
      this.inputs.push(view.input);
    }
    for (const axis of AXES) {
      view.least[axis] = Math.min(view.least[axis], within[axis]);
      view.most[axis] = Math.max(view.most[axis], within[axis]);
    }
    return cell.read(view.input, within)[view.name];
  }

  index(cell: Cell, axis: number): number {
    const index = cell.index()[axis];
    return this.#period[axis] === 1 ? index : callFormula(indexInPhase, index, this.#period[axis], this.#phase[axis]);
  }

  plan(uniforms: readonly string[]): CellPlan {
    const { targets, totals } = this.#run;
    const binding = new Binding(this.#run, this, uniforms);
    let outputs: CellPlan["outputs"] = [];
    const output = binding.pass(({ stored, reduced }) => {
      outputs = stored.map(({ name, target, component }) => ({ name, target: targets.indexOf(target), component }));
      return { ...Object.fromEntries(stored.map(({ name, value }) => [name, numberOf(value, name)])), ...reduced };
    });
    const runOn = binding.compile({ outputs: [output], reductions: totals.kinds });
    return { runOn, views: this.#views, outputs };
  }
}

function runPhase(run: Run, period: IntVect, phase: IntVect, plan: CellPlan, uniforms: Lanes): void {
  const { call, reference, sources, targets, totals } = run;
  const readsNeighbours = ({ first, least, most }: View): boolean =>
    AXES.some((axis) => first[axis] !== phase[axis] || least[axis] !== 0 || most[axis] !== 0);
  const stencils = plan.views.filter(readsNeighbours);
  // These serve box after box.
  const read: Record<string, Lattice> = {};
  const write: Record<string, Arrays["write"][string]> = { ...totals.outputs };

  const runOn = (index: number, region: Box): void => {
    const lattice = isOne(period) ? region : phaseIn(region, period, phase);
    if (lattice.isEmpty) return;
    for (const view of plan.views) {
      const data = sources[view.source].data as MultiFab;
      const fab = data.fab(index);
      requireGhosts(sources[view.source], view, lattice, fab.box, data.ghosts);
      read[view.name] = latticeOf(fab.read(view.component), view.step, view.first);
    }
    for (const { name, target, component } of plan.outputs) {
      const data = targets[target].data as MultiFab;
      const fab = data.fab(index);
      if (call.region && !fab.box.grow(data.ghosts).contains(region))
        throw new RangeError(`the kernel's region ${region} goes beyond ${targets[target].label} and its ghost cells`);
      const array = fab.write(component);
      for (const view of stencils)
        if (read[view.name].data === array.data) throw overwriting(sources[view.source], view);
      write[name] = latticeOf(array, period, phase);
    }
    plan.runOn(lattice, { read, write }, uniforms);
  };
  for (const { index, box } of (reference.data as MultiFab).localFabs()) {
    const regions = call.region ? call.region(box) : box;
    if (typeof regions !== "object") throw new TypeError("a kernel's `region` must return a Box, or a list of them");
    if (regions instanceof Box) runOn(index, regions);
    else for (const region of regions) runOn(index, region);
  }
}

/** The cells of a region that have a phase, by the indices of their parents. */
const phaseIn = ({ lo, hi }: Box, period: IntVect, phase: IntVect): Box =>
  new Box(
    perAxis((axis) => Math.ceil((lo[axis] - phase[axis]) / period[axis])),
    perAxis((axis) => Math.floor((hi[axis] - phase[axis]) / period[axis])),
  );

const overwriting = ({ label }: Operand, { component }: View): RangeError =>
  new RangeError(
    `the kernel reads ${joined(label, component)} in neighbouring cells, so it cannot overwrite it; write to another MultiFab`,
  );

function requireGhosts(source: Operand, view: View, { lo, hi }: Box, valid: Box, ghosts: IntVect): void {
  const { component, step, first, least, most } = view;
  for (let axis = 0; axis < 3; axis++) {
    const below = valid.lo[axis] - (step[axis] * (lo[axis] + least[axis]) + first[axis]);
    const above = step[axis] * (hi[axis] + most[axis]) + first[axis] - valid.hi[axis];
    const reach = Math.max(below, above);
    if (reach <= ghosts[axis]) continue;
    throw new RangeError(
      `the kernel reads ${joined(source.label, component)} ${reach} beyond its box along ${"xyz"[axis]}, but it has ` +
        `${ghosts[axis]} ghost cells there; give it ${reach}, and fill them with fillPatch or fillBoundary`,
    );
  }
}

function leastCommonMultiple(ratios: readonly number[]): number {
  let multiple = Math.max(...ratios);
  while (ratios.some((ratio) => multiple % ratio !== 0)) multiple++;
  return multiple;
}

/** All that a plan depends on, beside the formula, its parameters and the phase. */
function settingOf({ call, reference, scales, totals }: Run): unknown[] {
  const setting: unknown[] = [call.geometry, ...typeOf(reference), ...Object.entries(totals.kinds).flat()];
  for (const [{ label, data }, { finer, coarser }] of scales)
    setting.push(label, ...(data as MultiFab).components, ...finer, ...coarser);
  return setting;
}

export function runOverCells(run: Run, plans: Plans<CellPlan>): void {
  const period = perAxis((axis) => leastCommonMultiple([...run.scales.values()].map(({ coarser }) => coarser[axis])));
  const setting = settingOf(run);
  Box.ofSize(period).forEachCell((...phase) => {
    const planner = (names: readonly string[]): CellPlan => new PhaseTracer(run, period, phase).plan(names);
    const { plan, uniforms } = plans.find(run.parameters, [...phase, ...setting], planner);
    runPhase(run, period, phase, plan, uniforms);
  });
}
