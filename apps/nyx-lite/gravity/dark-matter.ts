import {
  type AmrLevel,
  asRow,
  CloudInCell,
  copiesOf,
  largestMagnitude,
  type MultiFab,
  ownCellUniforms,
  type ParticleContainer,
  type ParticleCopies,
  type ParticleTile,
  particleRange,
  positionRows,
  positionsOf,
  ratioBetween,
  type StateData,
  sumDown,
} from "../../../src/amr/index.ts";
import { ExactSum } from "../../../src/comm/index.ts";
import { NYX_UNITS } from "../../../src/io/index.ts";
import { Maximum, recordOf, type Strided } from "../../../src/kernel/index.ts";
import type { Expansion, Interval } from "../expansion.ts";
import { GRAVITY, PARTICLE_REALS, VELOCITIES } from "../fields.ts";
import type { Physics } from "../physics.ts";
import { freeDrift, kickDrift, particleRates } from "./leapfrog.kernel.ts";

/** What a particle costs in a step, beside a cell of gas. */
const PARTICLE_WORK = 0.25;

/** A kick for `kickTime` as the scale factor goes from `aFrom` to `aTo`, then a drift for `driftTime` at `aTo`. */
type KickDrift = { aFrom: number; aTo: number; kickTime: number; driftTime: number };

/** Where a tile's particles were at the two ends of their last drift. */
interface DriftPaths {
  readonly from: readonly Float64Array[];
  readonly to: readonly Float64Array[];
  readonly masses: Float64Array;
}

const firstHalfStep = ({ dt, aOld, aNew }: Interval): KickDrift => ({
  aFrom: aOld,
  aTo: 0.5 * (aOld + aNew),
  kickTime: dt / 2,
  driftTime: dt,
});
const secondHalfStep = ({ dt, aOld, aNew }: Interval): KickDrift => ({
  aFrom: 0.5 * (aOld + aNew),
  aTo: aNew,
  kickTime: dt / 2,
  driftTime: 0,
});

const copyOf = (columns: readonly Float64Array[]): Float64Array[] => columns.map((column) => column.slice());

/** The collisionless particles of one level: those that no finer level covers. */
export class DarkMatter {
  readonly particles: ParticleContainer;
  readonly cloudInCell: CloudInCell;
  readonly #level: AmrLevel;
  readonly #expansion: Expansion;
  readonly #gravity: StateData | undefined;
  readonly #onLevel: (level: number) => DarkMatter;
  readonly #density: MultiFab;
  /** Whether `#density` is of these particles alone, and they have not moved since. */
  #isDeposited = false;
  /** The last drift, kept while a finer level catches up. */
  #drift: { readonly start: number; readonly paths: readonly DriftPaths[] } | undefined;

  constructor(
    level: AmrLevel,
    { settings }: Physics,
    gravity: StateData | undefined,
    onLevel: (level: number) => DarkMatter,
  ) {
    this.particles = level.defineParticles("DM", PARTICLE_REALS);
    this.cloudInCell = new CloudInCell(this.particles);
    this.#level = level;
    this.#expansion = settings.expansion;
    this.#gravity = gravity;
    this.#onLevel = onLevel;
    this.#density = level.newMultiFab();
    level.defineComputed("particle_count", () => this.count());
    level.defineComputed("particle_mass_density", () => this.density(), NYX_UNITS.particle_mass_density);
  }

  /** Collective. As `deposit`, but it reuses the last one if that still holds. */
  density(): MultiFab {
    return this.#isDeposited && !this.#level.finer ? this.#density : this.deposit();
  }

  /** Collective. That of the particles of all levels. */
  totalMass(): number {
    const sum = new ExactSum();
    for (const { level } of this.#level.amr.levels) {
      for (const tile of this.#onLevel(level).particles.localTiles()) sum.addAll(tile.column("mass"));
    }
    return this.#level.comm.sum(sum);
  }

  /** Collective. The mean of the particles' velocity over their clouds, weighted by mass; 0 where there are none. */
  meanVelocity(axis: number): MultiFab {
    const masses = (tile: ParticleTile): Float64Array => tile.column("mass");
    const momenta = (tile: ParticleTile): Float64Array => {
      const velocities = tile.column(VELOCITIES[axis]);
      return masses(tile).map((mass, n) => mass * velocities[n]);
    };
    const density = this.#depositOf(masses);
    const velocity = this.#depositOf(momenta);
    for (const fab of velocity.localFabs()) {
      const values = fab.write().data;
      const weights = density.fab(fab.index).read().data;
      for (let n = 0; n < values.length; n++) values[n] = weights[n] > 0 ? values[n] / weights[n] : 0;
    }
    return velocity;
  }

  /** Collective. A quantity per unit volume, of the particles of all levels where they are now. */
  #depositOf(quantity: (tile: ParticleTile) => Float64Array): MultiFab {
    const { amr, level } = this.#level;
    const others = amr.levels.filter((other) => other.level !== level);
    const copies = copiesOf(
      others.map((other) => this.#onLevel(other.level).particles),
      quantity,
    );
    const result = this.#level.newMultiFab();
    this.cloudInCell.deposit(quantity, result, copies);
    return result;
  }

  /** Collective. The density of all dark matter on this level at its time, that of the other levels included. */
  deposit(): MultiFab {
    const { amr, level, time } = this.#level;
    const others = amr.levels.filter((other) => other.level !== level);
    const copies = others.flatMap((other) => this.#onLevel(other.level).#copiesAt(time));
    this.cloudInCell.deposit((tile) => tile.column("mass"), this.#density, copies);
    this.#isDeposited = others.length === 0;
    return this.#density;
  }

  /** Collective. The first half of a leapfrog step from `start`, under a force whose ghost cells are filled. */
  kickAndDrift(force: MultiFab | undefined, start: number, interval: Interval): void {
    const paths: DriftPaths[] = [];
    for (const tile of this.particles.localTiles()) {
      tile.sortIfDue(this.#level.geometry);
      const from = this.#level.finer && copyOf(positionsOf(tile));
      this.#push(tile, force, firstHalfStep(interval));
      if (from) paths.push({ from, to: copyOf(positionsOf(tile)), masses: tile.column("mass").slice() });
    }
    this.#isDeposited = false;
    this.#drift = { start, paths };
    this.particles.redistribute();
  }

  /** Collective. The second half, under the new force. */
  kick(interval: Interval): void {
    const force = this.#newForce();
    for (const tile of this.particles.localTiles()) this.#push(tile, force, secondHalfStep(interval));
  }

  /** Nyx's limits: a particle crosses at most `cfl` cells, and dt^2 |g| is at most a cell, with g from its own cell. */
  timeStep(a: number, cfl: number): number {
    const { geometry } = this.#level;
    const dx = Math.min(...geometry.cellSize);
    const speed = new Maximum();
    const square = new Maximum();
    for (const tile of this.particles.localTiles()) {
      const fab = this.#gravity?.new.fab(tile.index);
      if (!fab) {
        for (const name of VELOCITIES) speed.value = Math.max(speed.value, largestMagnitude(tile.column(name)));
        continue;
      }
      particleRates.run(particleRange(0, tile.count), {
        uniforms: ownCellUniforms(geometry, tile.box, true),
        read: { ...positionRows(positionsOf(tile)), ...velocityRows(tile) },
        gatherFrom: recordOf(GRAVITY, (name) => ({ ...fab.read(name), box: tile.box })),
        write: { u: speed, v: speed, w: speed, square },
      });
    }
    return Math.min((cfl * a * dx) / Math.max(speed.value, 0), Math.sqrt(dx / Math.sqrt(Math.max(square.value, 0))));
  }

  addWork(work: MultiFab): void {
    for (const tile of this.particles.localTiles()) {
      const cells = work.fab(tile.index).write();
      for (const at of this.cloudInCell.cellsOf(tile, cells)) cells.data[at] += PARTICLE_WORK;
    }
  }

  /**
   * Collective. These particles as another level sees them at its own time. A finer level lags, and gets ghost copies
   * from along their drift. A coarser one is ahead, and gets virtual copies that have taken its whole step at once.
   */
  #copiesAt(time: number): ParticleCopies[] {
    const { geometry, time: now } = this.#level;
    if (time < now && this.#drift) {
      const fraction = (time - this.#drift.start) / (now - this.#drift.start);
      return this.#drift.paths.map(({ from, to, masses }) => ({
        geometry,
        positions: from.map((column, axis) => interpolateLinearly(column, to[axis], fraction)),
        values: masses,
      }));
    }
    const force = time > now ? this.#newForce() : undefined;
    const interval = {
      dt: time - now,
      aOld: this.#expansion.scaleFactor(now),
      aNew: this.#expansion.scaleFactor(time),
    };
    return [...this.particles.localTiles()].map((tile) => {
      const positions = time > now ? positionsOf(tile).map(() => new Float64Array(tile.count)) : positionsOf(tile);
      if (time > now) this.#push(tile, force, firstHalfStep(interval), positions);
      return { geometry, positions, values: tile.column("mass") };
    });
  }

  /** Collective. With as many ghost cells as the particles need. Only those of a finer level can stray from its boxes. */
  #newForce(): MultiFab | undefined {
    if (!this.#gravity) return undefined;
    const ghosts = this.#level.coarser ? Math.min(this.cloudInCell.ghostsNeeded(), ...this.#gravity.new.ghosts) : 1;
    return this.#gravity.fillPatch(this.#level.time, ghosts);
  }

  /** Kicks and drifts a tile. If `predicted` is given, the new positions go there and the particles stay as they are. */
  #push(tile: ParticleTile, force: MultiFab | undefined, step: KickDrift, predicted?: Float64Array[]): void {
    const velocity = velocityRows(tile);
    const read = { ...positionRows(positionsOf(tile)), ...velocity };
    const write = predicted ? positionRows(predicted) : step.driftTime === 0 ? velocity : read;
    if (!force) freeDrift.run(particleRange(0, tile.count), { uniforms: step, read, write });
    else {
      this.cloudInCell.gather(force, tile, ({ particles, uniforms, grids }) => {
        const gatherFrom = recordOf(GRAVITY, (_, axis) => grids[axis]);
        kickDrift.run(particles, { uniforms: { ...uniforms, ...step }, read, gatherFrom, write });
      });
    }
  }

  /** Collective. Particles per cell, those of finer levels included. */
  count(): MultiFab {
    const counts = this.#level.newMultiFab();
    for (const tile of this.particles.localTiles()) {
      const cells = counts.fab(tile.index).write();
      for (const at of this.cloudInCell.cellsOf(tile, cells)) cells.data[at]++;
    }
    const { finer } = this.#level;
    if (finer) sumDown(this.#onLevel(finer.level).count(), counts, ratioBetween(finer.geometry, this.#level.geometry));
    return counts;
  }
}

const velocityRows = (tile: ParticleTile): Record<string, Strided> =>
  recordOf(VELOCITIES, (name) => asRow(tile.column(name)));

function interpolateLinearly(from: Float64Array, to: Float64Array, fraction: number): Float64Array {
  const between = new Float64Array(from.length);
  for (let n = 0; n < from.length; n++) between[n] = from[n] + fraction * (to[n] - from[n]);
  return between;
}
