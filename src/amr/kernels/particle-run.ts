/**
 * A run over particles. A MultiFab in `from` is gathered at offsets from the cell that holds the particle, and one in
 * `to` gets the exact sum of what the particles scatter to such offsets.
 */
import { SimulationError } from "../../errors.ts";
import {
  abs,
  type Cell,
  callFormula,
  exponentOf,
  floor,
  type Grid,
  type Input,
  input,
  Maximum,
  max,
  min,
  OutsideGridError,
  type Strided,
} from "../../kernel/index.ts";
import { AXES, Box, type IntVect, perAxis } from "../grid/box.ts";
import { Geometry } from "../grid/geometry.ts";
import { MultiFab } from "../grid/multifab.ts";
import { ExactDeposit } from "../particles/exact-deposit.ts";
import type { ParticleContainer } from "../particles/particle-container.ts";
import type { ParticleTile } from "../particles/particle-tile.ts";
import { type Addressing, type Arrays, Binding, type Compiled, type Run } from "./binding.ts";
import { joined, type Operand } from "./operands.ts";
import { type Assignment, numberOf } from "./results.ts";

const HERE: IntVect = [0, 0, 0];

/** A column of particles, or a component to gather from. */
interface View {
  readonly input: Input;
  readonly source: Operand;
  readonly component: string;
}

/** As `Geometry.cellIndex` has it, but a particle that has left the domain has a cell outside it. */
function cellIndexOf(x: number, lo: number, hi: number, size: number, first: number, last: number): number {
  const index = first + floor((x - lo) / size);
  return x < hi ? min(index, last) : index;
}

/** NaN if any is not finite. */
const largestOf = (values: readonly number[]): number =>
  values.reduce((most, value) => max(most, abs(value)) + 0 * value, 0);

const scaledBy = (values: readonly number[], scale: number): number[] => values.map((value) => value * scale);

const isGrid = ({ data }: Operand): boolean => data instanceof MultiFab;

/** A bare number goes to the particle's own cell. */
function sharesOf({ name, value }: Assignment): { offsets: IntVect[]; values: number[] } {
  const shares: unknown[] = Array.isArray(value) ? value : [{ offset: HERE, value }];
  const offsets = shares.map((share): IntVect => Object(share).offset);
  if (shares.length === 0 || !offsets.every((offset) => offset?.length === 3 && offset.every(Number.isInteger)))
    throw new Error(`the result for ${name} must be a number, or a list of { offset: [di, dj, dk], value }`);
  return { offsets, values: shares.map((share) => numberOf(Object(share).value, name)) };
}

class ParticleRun implements Addressing {
  readonly inputs: Input[] = [];
  readonly geometry: Geometry;
  readonly type = HERE;
  readonly #run: Run;
  readonly #particles: ParticleContainer;
  readonly #binding: Binding;
  /** By the name of the input. */
  readonly #views = new Map<string, View>();

  constructor(run: Run) {
    this.#run = run;
    this.#particles = run.reference.data as ParticleContainer;
    this.geometry = this.#particles.geometry;
    this.#binding = new Binding(run, this);
  }

  read(cell: Cell, source: Operand, component: string, offset: IntVect): number {
    const name = joined(source.label, component);
    if (!this.#views.has(name)) {
      this.#views.set(name, { input: input(name), source, component });
      this.inputs.push(this.#viewOf(name).input);
    }
    if (isGrid(source)) return cell.gather(this.#viewOf(name).input, this.#cellOf(cell), [offset])[0][name];
    if (offset.some(Boolean)) throw new Error(`a particle has no neighbours; write ${component}()`);
    return cell.read(this.#viewOf(name).input)[name];
  }

  index(cell: Cell, axis: number): number {
    const { lo, hi, cellSize, domain } = this.geometry;
    const x = this.read(cell, this.#run.reference, "xyz"[axis], HERE);
    return callFormula(cellIndexOf, x, lo[axis], hi[axis], cellSize[axis], domain.lo[axis], domain.hi[axis]);
  }

  /** Scatters come first, since they must see the particles as they were. */
  run(): void {
    const { totals } = this.#run;
    let assignments: readonly Assignment[] = [];
    const output = this.#binding.pass(({ stored, reduced }) => {
      assignments = stored;
      const columns = stored.filter(({ target }) => !isGrid(target));
      return { ...Object.fromEntries(columns.map(({ name, value }) => [name, numberOf(value, name)])), ...reduced };
    });
    const update = this.#binding.compile({ outputs: [output], reductions: totals.kinds });
    const columns = assignments.filter(({ target }) => !isGrid(target));
    const grids = assignments.filter(({ target }) => isGrid(target));
    for (const grid of grids) this.#refuseOverwriting(grid);
    for (const grid of grids) this.#scatter(grid);
    if (columns.length === 0 && totals.byName.size === 0) return;
    for (const tile of this.#particles.localTiles()) {
      const written = columns.map(({ name, target, component }) => [name, columnOf(target, tile, component)]);
      this.#runOn(tile, update, { write: { ...Object.fromEntries(written), ...totals.outputs } });
    }
  }

  /** Collective. The exact sums need a unit, so a first pass finds the largest share. */
  #scatter(assignment: Assignment): void {
    const { name, target, component } = assignment;
    const sharesIn = (stored: readonly Assignment[]): ReturnType<typeof sharesOf> =>
      sharesOf(stored.find((each) => each.name === name) as Assignment);
    const size = this.#binding.pass(({ stored }) => ({ size: callFormula(largestOf, sharesIn(stored).values) }));
    const measure = this.#binding.compile({ outputs: [size], reductions: { size: "max" } });
    const maximum = new Maximum();
    for (const tile of this.#particles.localTiles()) this.#runOn(tile, measure, { write: { size: maximum } });
    const largest = this.#particles.comm.allReduce(maximum.value, Math.max);
    if (!(largest < Infinity)) throw new SimulationError(`a particle's share of ${name} is NaN or infinite`);

    // With cells of size 1, the deposit leaves the sums as they are.
    const cells = new Geometry(this.geometry.domain, { periodic: this.geometry.periodic });
    const deposit = new ExactDeposit((target.data as MultiFab).select([component]), cells, exponentOf(largest) + 1);
    const { offsets } = sharesOf(assignment);
    // One more layer is for particles that have moved since they were redistributed.
    const reach = perAxis((axis) => 1 + Math.max(...offsets.map((offset) => Math.abs(offset[axis]))));
    const scatterBy = (scale: number): Compiled => {
      const shares = this.#binding.pass(({ stored }, cell) => {
        const values = callFormula(scaledBy, sharesIn(stored).values, scale);
        return { at: this.#cellOf(cell), offsets, values };
      });
      return this.#binding.compile({ outputs: [], scatters: { [name]: shares } });
    };
    // On one level the scale is the same for every tile.
    let scatter: Compiled | undefined;
    for (const tile of this.#particles.localTiles()) {
      if (tile.count === 0) continue;
      deposit.add(cells, tile.box.grow(reach), (scale, sums) => {
        scatter ??= scatterBy(scale);
        this.#runOn(tile, scatter, { write: {}, scatterTo: { [name]: sums } });
      });
    }
    deposit.end();
  }

  #runOn(tile: ParticleTile, run: Compiled, outputs: Omit<Arrays, "read">): void {
    if (tile.count === 0) return;
    const read: Record<string, Strided> = {};
    const gatherFrom: Record<string, Grid> = {};
    for (const [name, { source, component }] of this.#views) {
      if (source.data instanceof MultiFab) {
        const fab = source.data.fab(tile.index);
        gatherFrom[name] = { ...fab.read(component), box: fab.box.grow(source.data.ghosts) };
      } else read[name] = columnOf(source, tile, component);
    }
    try {
      run(Box.ofSize([tile.count, 1, 1]), { read, gatherFrom, ...outputs });
    } catch (error) {
      if (!(error instanceof OutsideGridError)) throw error;
      const cure = this.#views.has(error.names[0]) ? "give it more ghost cells, or redistribute" : "redistribute";
      throw new RangeError(
        `a particle reaches ${error.names} beyond the cells of its box; ${cure} the particles first`,
      );
    }
  }

  #refuseOverwriting({ name, target, component }: Assignment): void {
    for (const fab of (target.data as MultiFab).localFabs()) {
      for (const { source, component: gathered } of this.#views.values()) {
        if (source.data instanceof MultiFab && source.data.fab(fab.index).read(gathered) === fab.read(component))
          throw new RangeError(`the kernel gathers from ${name}, so it cannot scatter to it; use another MultiFab`);
      }
    }
  }

  #viewOf(name: string): View {
    return this.#views.get(name) as View;
  }

  #cellOf(cell: Cell): number[] {
    return AXES.map((axis) => this.index(cell, axis));
  }
}

function columnOf({ data }: Operand, { index }: ParticleTile, name: string): Strided {
  return { data: (data as ParticleContainer).tile(index).column(name), origin: 0, jStride: 0, kStride: 0 };
}

export const runOverParticles = (run: Run): void => new ParticleRun(run).run();
