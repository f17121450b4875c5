/**
 * Solves on the coarsest grid. Sweeps are enough where every cell is near a boundary; elsewhere BiCGStab (van der Vorst
 * 1992) goes on from them. Parabolic boundaries make L unsymmetric, which rules out CG.
 */
import { Communicator, ExactSum } from "../../comm/index.ts";
import { Field } from "./field.ts";
import type { Grid } from "./grid.ts";
import type { Smoother } from "./smoother.ts";
import type { Vector } from "./workspace.ts";

/** By how much the residual is to fall. */
const REDUCTION = 1e-3;

export class BottomSolver {
  readonly #grid: Grid;
  readonly #smoother: Smoother;
  /** The ranks that take part in sums. A grid that one rank owns needs no messages, and the others skip it. */
  readonly #comm: Communicator | undefined;
  readonly #work: readonly Field[];
  readonly #zero: Field;
  readonly #products: Float64Array;

  constructor(grid: Grid, smoother: Smoother) {
    const { workspace, layout, blocks } = grid.storage;
    const alone = new Set(layout.owners.toArray()).size === 1;
    this.#grid = grid;
    this.#smoother = smoother;
    this.#comm = !alone ? workspace.comm : blocks.length > 0 ? Communicator.solo() : undefined;
    this.#work = Array.from({ length: 5 }, () => new Field(grid.storage));
    this.#zero = new Field(grid.storage);
    this.#products = new Float64Array(blocks.reduce((cells, { box }) => cells + box.numPoints, 0));
  }

  /** Collective. Improves the grid's x, whose boundary values are `values`. If it stalls, the next cycle restarts it. */
  solve(values?: Vector): void {
    const comm = this.#comm;
    if (!comm) return;
    const given = this.#findResidual(comm, values);
    if (!(given > 0)) return;
    // In a singular problem the sweeps could not get rid of a mean, which rounding leaves.
    if (!this.#grid.singular) this.#smoother.smooth(given, values);
    const left = this.#grid.singular ? given : this.#findResidual(comm, values);
    if (left > REDUCTION * given) this.#iterate(comm, left);
  }

  /** Sets the first work field to the residual, and gives its max norm. */
  #findResidual(comm: Communicator, values?: Vector): number {
    const grid = this.#grid;
    const [r] = this.#work;
    grid.fillGhosts(grid.x, values);
    grid.residual(grid.x, grid.b, r);
    if (grid.singular) this.#removeMean(comm, r);
    return comm.max(r.maxNorm());
  }

  /** Iterating on a residual of size 1 keeps the squares in range, whatever the units. */
  #iterate(comm: Communicator, scale: number): void {
    const grid = this.#grid;
    const [r, start, p, v, t] = this.#work;
    r.add(this.#zero, 0, 1 / scale);
    start.data.set(r.data);
    p.data.set(r.data);
    let [rho] = this.#dots(comm, [r, r]);
    const goal = REDUCTION * REDUCTION * rho;
    for (let left = 50 + 10 * Math.max(...grid.level.geometry.domain.size); left > 0; left--) {
      this.#apply(p, v);
      const alpha = rho / this.#dots(comm, [start, v])[0];
      if (!Number.isFinite(alpha)) return;
      grid.x.add(p, -scale * alpha);
      r.add(v, -alpha);
      this.#apply(r, t);
      const [rr, tr, tt] = this.#dots(comm, [r, r], [t, r], [t, t]);
      const omega = tr / tt;
      if (rr <= goal || !Number.isFinite(omega)) return;
      grid.x.add(r, -scale * omega);
      r.add(t, -omega);
      const [next] = this.#dots(comm, [start, r]);
      const beta = (next / rho) * (alpha / omega);
      if (next === 0 || !Number.isFinite(beta)) return;
      p.add(v, -omega);
      p.add(r, 1, beta);
      rho = next;
    }
  }

  /** Sets `result` to -L x, with zero boundary values. The iteration solves for that operator, hence x's signs. */
  #apply(x: Field, result: Field): void {
    this.#grid.fillGhosts(x);
    this.#grid.residual(x, this.#zero, result);
  }

  #removeMean(comm: Communicator, field: Field): void {
    const sum = new ExactSum();
    field.storage.forEachRow((start, end) => sum.addAll(field.data, start, end));
    field.addConstant(-comm.sum(sum) / this.#grid.level.boxes.numPoints);
  }

  /** Each product is rounded, and their sum is exact. */
  #dots(comm: Communicator, ...pairs: (readonly [Field, Field])[]): number[] {
    const products = this.#products;
    const sums = pairs.map(([{ data: a, storage }, { data: b }]) => {
      let count = 0;
      storage.forEachRow((start, end) => {
        for (let n = start, at = count; n < end; n++) products[at++] = a[n] * b[n];
        count += end - start;
      });
      return new ExactSum().addAll(products);
    });
    return comm.size === 1 ? sums.map((sum) => sum.value) : comm.sumEach(sums);
  }
}
