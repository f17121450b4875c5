import { type AmrLevel, MultiFab, memoize, type StateData } from "../../../src/amr/index.ts";
import { GRAVITATIONAL_CONSTANT } from "../../../src/physics/index.ts";
import { Multigrid, PeriodicPoisson } from "../../../src/solvers/index.ts";
import type { Interval } from "../expansion.ts";
import { GRAVITY, MOMENTA, old } from "../fields.ts";
import { HYDRO_GHOSTS } from "../hydro/godunov.kernel.ts";
import { defineFields, type Physics } from "../physics.ts";
import type { Refinement } from "../refinement.ts";
import { acceleration, gravityCorrector, sourceOfOnePart, sourceOfTwoParts } from "./gravity.kernel.ts";

export interface AdvancedGas {
  readonly interval: Interval;
  readonly oldDensity: MultiFab;
  readonly state: MultiFab;
}

/**
 * Solves del^2 phi = (4 pi G / a) (density - mean) with the 7-point Laplacian in a periodic box: level 0 by FFT, and
 * finer levels by multigrid, alone or together.
 */
export class SelfGravity {
  readonly acceleration: StateData;
  /** Minus phi, as Nyx stores it. */
  readonly #potential: StateData;
  readonly #source: MultiFab;
  readonly #level: AmrLevel;
  readonly #tolerances: Refinement["tolerances"];
  readonly #onLevel: (level: number) => SelfGravity;
  /** On level 0. */
  readonly #fft: PeriodicPoisson | undefined;

  constructor(level: AmrLevel, physics: Physics, onLevel: (level: number) => SelfGravity) {
    this.#potential = defineFields(level, physics, { components: ["phi_grav"], ghosts: 1 });
    this.acceleration = defineFields(level, physics, { components: GRAVITY, ghosts: HYDRO_GHOSTS });
    // The FFT has read all of its source before it writes the potential.
    this.#source = physics.timeLevels === 1 ? this.#potential.new : level.newMultiFab();
    this.#level = level;
    this.#tolerances = physics.refinement.tolerances;
    this.#onLevel = onLevel;
    this.#fft = level.level === 0 ? new PeriodicPoisson(level.comm, level.geometry) : undefined;
  }

  /**
   * Collective. Sets the new potential and acceleration on this level and as many finer ones as there are further
   * entries in `densities`, each of which lists the one or two parts of one level's matter. If this level's gas has just been
   * advanced under the old force, the force on it is centred in time.
   */
  solve(densities: readonly (readonly MultiFab[])[], a: number, advanced?: AdvancedGas): void {
    const { amr, level, geometry, time } = this.#level;
    const levels = densities.map((_, n) => this.#onLevel(level + n));
    const scale = (-4 * Math.PI * GRAVITATIONAL_CONSTANT) / a;
    // A periodic solve removes the mean by itself. A finer level's cannot know it, so it is kept from level 0's.
    levels.forEach((gravity, n) => {
      gravity.#setSource(densities[n], scale, level === 0 ? 0 : (amr.scalars.get("meanDensity") as number));
    });
    if (level === 0 && amr.maxLevel > 0)
      amr.scalars.set("meanDensity", this.#source.sum() / (scale * geometry.domain.numPoints));

    if (this.#fft && levels.length === 1) {
      this.#fft.solve(this.#source, this.#potential.new);
      this.#potential.fillPatch(time);
    } else {
      const coarse = level > 0 ? this.#onLevel(level - 1).#potential.at(time) : undefined;
      const tolerance = levels.length > 1 ? this.#tolerances.composite : this.#tolerances.level;
      const phi = levels.map((gravity) => gravity.#potential.new);
      const sources = levels.map((gravity) => gravity.#source);
      this.#multigrid(levels.length).solve(phi, sources, { coarse, tolerance });
    }
    if (advanced) this.#correct(advanced);
    else for (const gravity of levels) gravity.#differentiate();
  }

  /** The last potential is the first guess at the next. */
  beginStep(): void {
    if (!this.#fft) this.#potential.new.parallelCopy(this.#potential.old);
  }

  #setSource(densities: readonly MultiFab[], scale: number, mean: number): void {
    const kernel = densities.length === 1 ? sourceOfOnePart : sourceOfTwoParts;
    const uniforms = { scale, offset: -scale * mean };
    for (const fab of this.#source.localFabs()) {
      const [first, second] = densities.map((density) => density.fab(fab.index).read());
      kernel.run(fab.box, { uniforms, read: { first, second }, write: { source: fab.write() } });
    }
  }

  /** Kept until one of its levels is regridded. */
  #multigrid(count: number): Multigrid {
    const { amr, comm, level, coarser } = this.#level;
    const levels = amr.levels.slice(level, level + count);
    const make = (): Multigrid => new Multigrid(comm, levels, { coarser, baseSolver: this.#fft });
    return memoize([coarser ?? this, ...levels], "multigrid", make);
  }

  get #dx(): number {
    return Math.min(...this.#level.geometry.cellSize);
  }

  #correct({ interval, oldDensity, state }: AdvancedGas): void {
    const names = ["density", ...GRAVITY];
    const before = MultiFab.join([oldDensity, this.acceleration.old]).select(names, names.map(old));
    const after = MultiFab.join([state.select([...MOMENTA, "rho_E"]), this.acceleration.new]);
    const uniforms = { ...interval, dx: this.#dx };
    for (const fab of MultiFab.join([this.#potential.new, before, state]).localFabs())
      gravityCorrector.run(fab.box, { uniforms, read: fab.readAll(), write: after.fab(fab.index).writeAll() });
  }

  #differentiate(): void {
    const uniforms = { dx: this.#dx };
    for (const fab of this.#potential.new.localFabs()) {
      acceleration.run(fab.box, {
        uniforms,
        read: fab.readAll(),
        write: this.acceleration.new.fab(fab.index).writeAll(),
      });
    }
  }
}
