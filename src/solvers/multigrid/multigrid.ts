/** Poisson's equation on one level or on several at once. `docs/multigrid.md` describes the method. */

import type { MultiFab } from "../../amr/index.ts";
import { AXES } from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { SimulationError } from "../../errors.ts";
import type { PoissonBoundary } from "./boundary-faces.ts";
import { Level, requireOn } from "./level.ts";
import type { MultigridLevel } from "./storage.ts";

export interface MultigridOptions {
  /** Default: "dirichlet" on every face that is not periodic. An axis one cell thick has no faces. */
  readonly boundary?: PoissonBoundary;
  /** The level below the first, if the first does not fill the domain. */
  readonly coarser?: MultigridLevel;
  /** An exact solver for a periodic level 0, to use in place of V-cycles on it. It is not used with `coarser`. */
  readonly baseSolver?: { solve(rhs: MultiFab, phi: MultiFab): void };
}

export interface SolveOptions {
  /** The greatest residual allowed, relative to the greatest right-hand side. Default 1e-10. */
  readonly tolerance?: number;
  /** Default 50. */
  readonly maxCycles?: number;
  /** The potential on `coarser`. Its ghost cells are not read. */
  readonly coarse?: MultiFab;
}

export interface SolveReport {
  readonly cycles: number;
  /** The relative residual of the first guess, then after each cycle. */
  readonly residuals: number[];
}

const ZERO_DIRICHLET: PoissonBoundary = () => "dirichlet";

/** A cell-centred geometric multigrid solver, whose answer has the same bits for any ranks and boxes. */
export class Multigrid {
  readonly #comm: Communicator;
  readonly #coarser: MultigridLevel | undefined;
  readonly #levels: readonly Level[];
  readonly #baseSolver: MultigridOptions["baseSolver"];

  /** The levels come coarsest first, each nested in the last. Making a solver sends nothing. */
  constructor(comm: Communicator, levels: readonly MultigridLevel[], options: MultigridOptions = {}) {
    const { boundary = ZERO_DIRICHLET, coarser, baseSolver } = options;
    if (levels.length === 0 || levels.some(({ boxes }) => boxes.length === 0)) {
      throw new RangeError("multigrid needs at least one level, and a box on each");
    }
    const [{ geometry, boxes }] = levels;
    if (!coarser && boxes.numPoints !== geometry.domain.numPoints) {
      throw new RangeError("the first level does not fill its domain, so give the level below it as `coarser`");
    }
    if (baseSolver && geometry.periodic.includes(false)) throw new RangeError("a baseSolver needs a periodic domain");
    this.#comm = comm;
    this.#coarser = coarser;
    this.#baseSolver = coarser ? undefined : baseSolver;
    this.#levels = levels.map((level, n) => {
      const hasBaseSolver = n === 0 && this.#baseSolver !== undefined;
      return Level.of(comm, level, { boundary, coarser: n === 0 ? coarser : levels[n - 1], hasBaseSolver });
    });
  }

  /**
   * Collective. Solves Laplacian(phi) = rhs, starting from the valid cells of `phi`. Covered cells of `rhs` are ignored.
   * If no boundary holds a value, the mean of `rhs` is ignored too, and `phi` has none.
   *
   * On return a covered cell holds the mean of its fine cells, and each ghost cell that shares a face with a valid cell
   * of its box holds what the stencil of that one cell reads. So at a concave corner of a level, two boxes can hold
   * different values at one index, each for its own direction. Other ghost cells are left as they were.
   */
  solve(phi: readonly MultiFab[], rhs: readonly MultiFab[], options: SolveOptions = {}): SolveReport {
    const { tolerance = 1e-10, maxCycles = 50, coarse } = options;
    this.#load(phi, rhs, coarse);
    const given = this.#maxNorm("rhs");
    this.#removeMean("rhs");
    this.#removeMean("phi");
    const norms = [this.#findResidual()];
    const scale = (this.#levels[0].grid.singular ? this.#maxNorm("rhs") : given) || norms[0] || 1;
    for (let cycles = 0; !(norms[cycles] <= tolerance * scale || this.#atRoundOff(norms, given)); cycles++) {
      if (cycles >= maxCycles || !Number.isFinite(norms[cycles]))
        throw failure(norms[cycles] / scale, tolerance, cycles);
      this.#correct(norms[cycles]);
      norms.push(this.#findResidual());
    }
    this.#removeMean("phi");
    for (const [n, level] of this.#levels.entries()) level.store(phi[n]);
    return { cycles: norms.length - 1, residuals: norms.map((norm) => norm / scale) };
  }

  #load(phi: readonly MultiFab[], rhs: readonly MultiFab[], coarse: MultiFab | undefined): void {
    const levels = this.#levels;
    if (phi.length !== levels.length || rhs.length !== levels.length) {
      throw new RangeError(`the solver has ${levels.length} levels, but phi has ${phi.length} and rhs ${rhs.length}`);
    }
    for (const [n, level] of levels.entries()) {
      level.load(requireOn(level.layout, phi[n], `phi[${n}]`), requireOn(level.layout, rhs[n], `rhs[${n}]`));
    }
    if (this.#coarser)
      levels[0].coarseFine?.boundaryValues(requireOn(this.#coarser, coarse, "coarse"), levels[0].phiValues);
    this.#averageDown("rhs");
    this.#averageDown("phi");
  }

  /** One cycle. The first level solves for the residual of all, and each finer one improves the interpolated result. */
  #correct(size: number): void {
    const levels = this.#levels;
    const [base] = levels;
    if (this.#baseSolver) this.#baseSolver.solve(base.grid.b.fabs, base.grid.x.fabs);
    else base.baseCycle?.solve(size);
    for (let n = 1; n < levels.length; n++) {
      levels[n].coarseFine?.interpolate(levels[n - 1].grid.x, levels[n].correctionValues);
      levels[n].fineCycle?.improve(size, levels[n].correctionValues);
    }
    for (const { phi, grid } of levels) phi.add(grid.x);
    this.#averageDown("phi");
  }

  /** Sets each grid's b to the composite residual, averaged over covered cells, and gives its max norm. */
  #findResidual(): number {
    const levels = this.#levels;
    for (const [n, { grid, coarseFine, phi, rhs, phiValues }] of levels.entries()) {
      if (n > 0) coarseFine?.boundaryValues(levels[n - 1].phi.fabs, phiValues);
      grid.fillGhosts(phi, phiValues);
      grid.residual(phi, rhs, grid.b);
      if (n > 0) coarseFine?.reflux(phi, levels[n - 1].grid.b);
    }
    for (let n = levels.length - 1; n > 0; n--)
      levels[n].coarseFine?.averageDown(levels[n].grid.b, levels[n - 1].grid.b);
    return this.#comm.max(Math.max(...levels.map(({ grid }) => grid.b.maxNorm())));
  }

  /** Whether the residual has stopped falling tenfold, and is no more than the rounding of its own terms. */
  #atRoundOff(norms: readonly number[], rhs: number): boolean {
    const [latest, previous = 0] = norms.toReversed();
    if (latest < previous / 10 || !Number.isFinite(latest)) return false;
    const { coupling, level } = this.#levels[this.#levels.length - 1].grid;
    const diagonal = AXES.reduce<number>(
      (sum, a) => sum + (level.geometry.domain.size[a] > 1 ? 2 * coupling[a] : 0),
      0,
    );
    return latest <= 4 * Number.EPSILON * (rhs + diagonal * this.#maxNorm("phi"));
  }

  #averageDown(name: "phi" | "rhs"): void {
    const levels = this.#levels;
    for (let n = levels.length - 1; n > 0; n--) levels[n].coarseFine?.averageDown(levels[n][name], levels[n - 1][name]);
  }

  #maxNorm(name: "phi" | "rhs"): number {
    return this.#comm.max(Math.max(...this.#levels.map((level) => level[name].maxNorm())));
  }

  /** Only in a singular problem. Covered cells hold averages, so the first level's mean is that of all. */
  #removeMean(name: "phi" | "rhs"): void {
    const [base] = this.#levels;
    if (!base.grid.singular) return;
    const mean = base[name].fabs.sum() / base.grid.level.boxes.numPoints;
    for (const level of this.#levels) level[name].addConstant(-mean);
  }
}

function failure(residual: number, tolerance: number, cycles: number): SimulationError {
  const state = `the relative residual is ${residual.toExponential(2)} after ${cycles} cycle${cycles === 1 ? "" : "s"}`;
  const cause = Number.isFinite(residual) ? "" : "; the source, first guess or boundary values are not all finite";
  return new SimulationError(`multigrid did not converge: ${state}, and the tolerance is ${tolerance}${cause}`);
}
