import { AmrLevel, type LevelContext, MultiFab } from "../../src/amr/index.ts";
import { SimulationError } from "../../src/errors.ts";
import type { Interval } from "./expansion.ts";
import { Gas } from "./gas.ts";
import { DarkMatter } from "./gravity/dark-matter.ts";
import { type AdvancedGas, SelfGravity } from "./gravity/self-gravity.ts";
import { setGasFromFormula, setGasFromParticles } from "./initial/gas.ts";
import { defineOptionalFields } from "./optional-fields.ts";
import type { Physics } from "./physics.ts";
import { recordRefinementDefaults } from "./refinement.ts";

/** One level of nyx-lite: the order in which gas, dark matter and gravity take a step together. */
export class NyxLevel extends AmrLevel {
  readonly #physics: Physics;
  readonly #gas: Gas | undefined;
  readonly #gravity: SelfGravity | undefined;
  readonly #darkMatter: DarkMatter | undefined;

  constructor(context: LevelContext, physics: Physics) {
    super(context);
    const { hasGas, hasGravity, hasParticles } = physics.settings;
    const others = (): NyxLevel[] => this.amr.levels as NyxLevel[];
    this.#physics = physics;
    this.#gas = hasGas ? new Gas(this, physics) : undefined;
    this.#gravity = hasGravity
      ? new SelfGravity(this, physics, (level) => others()[level].#gravity as SelfGravity)
      : undefined;
    this.#darkMatter = hasParticles
      ? new DarkMatter(this, physics, this.#gravity?.acceleration, (level) => others()[level].#darkMatter as DarkMatter)
      : undefined;
    const gas = this.#gas;
    defineOptionalFields(this, physics, {
      gasDensity: gas && (() => gas.conserved.new.select(["density"])),
      darkMatter: this.#darkMatter,
      meanDensity: () => others()[0].#meanDensity(),
    });
  }

  /** Collective, on level 0. */
  #meanDensity(): number {
    const gas = this.#gas?.conserved.new.sum("density") ?? 0;
    const particles = (this.#darkMatter?.totalMass() ?? 0) / this.geometry.cellVolume;
    return (gas + particles) / this.geometry.domain.numPoints;
  }

  get #scaleFactor(): number {
    return this.#physics.settings.expansion.scaleFactor(this.time);
  }

  /** Gas that has no formula is made on level 0, and interpolated from there. */
  initData(): void {
    const { settings, problem } = this.#physics;
    const gas = this.#gas;
    const darkMatter = this.#darkMatter;
    if (gas && problem.gasAt) setGasFromFormula(gas.conserved.new, this.geometry, problem.gasAt);
    if (this.level > 0) {
      gas?.computeTemperatureAfterInterpolation(this.#scaleFactor);
      return;
    }
    recordRefinementDefaults(this.amr, 2);
    const setsGas = problem.matter?.setsGas;
    if (darkMatter) problem.matter?.addTo(darkMatter.particles, setsGas ? gas?.conserved.new : undefined);
    if (gas && darkMatter && !problem.gasAt && !setsGas)
      setGasFromParticles(gas.conserved.new, darkMatter.particles, darkMatter.cloudInCell, settings);
    gas?.chooseFloors(problem.matter?.temperature);
    gas?.computeTemperature(this.#scaleFactor);
    this.#solveGravity([this]);
  }

  override postInit(): void {
    this.postTimeStep();
    if (this.level === 0) this.preTimeStep();
  }

  /** Nyx's own checkpoints hold neither the acceleration nor the floors. */
  override postRestart(missing: readonly string[]): void {
    if (this.level > 0) return;
    const isFromNyx = missing.length > 0 || (this.#gas !== undefined && !this.amr.scalars.has("smallDensity"));
    recordRefinementDefaults(this.amr, isFromNyx ? 2 : 1);
    if (!this.amr.scalars.has("smallDensity")) this.#gas?.chooseFloors(undefined);
    if (missing.length > 0) this.#solveGravity(this.amr.levels as NyxLevel[]);
  }

  override postRegrid(): void {
    this.#gas?.computeTemperatureAfterInterpolation(this.#scaleFactor);
  }

  override addWork(work: MultiFab): void {
    this.#darkMatter?.addWork(work);
  }

  estimateTimeStep(): number {
    const { keys, expansion, particleCfl } = this.#physics.settings;
    if (keys.fixed_dt !== undefined && keys.fixed_dt > 0) return this.#requireStable(keys.fixed_dt);
    const gas = keys.cfl * (this.#gas?.crossingTime(this.#scaleFactor) ?? Infinity);
    const particles = this.#darkMatter?.timeStep(this.#scaleFactor, particleCfl) ?? Infinity;
    // The expansion's rule is not monotonic in the step that it is given, so it must see the same one on every rank.
    return expansion.limitTimeStep(this.time, this.comm.min(Math.min(gas, particles)));
  }

  /** Past a Courant number of 1 the gas is unstable, and its floors would keep the nonsense finite. */
  #requireStable(dt: number): number {
    const share = Math.min(...this.geometry.cellSize) / Math.min(...this.amr.geometryOf(0).cellSize);
    const courant = (share * dt) / this.comm.min(this.#gas?.crossingTime(this.#scaleFactor) ?? Infinity);
    if (courant <= 1) return dt;
    throw new SimulationError(
      `step ${this.amr.step + 1}: nyx.fixed_dt = ${dt} gives the gas a Courant number of ${courant.toPrecision(3)}; ` +
        "it must not pass 1, so lower the key or leave it out",
    );
  }

  /** The old force comes from this level and all finer ones together. The finest already has it. */
  override preTimeStep(): void {
    if (this.finer) this.#solveGravity(this.amr.levels.slice(this.level) as NyxLevel[]);
  }

  /** Kick, drift and hydrodynamics under the old force; then the new force, the gas's corrector and the second kick. */
  advance(time: number, dt: number, end: number): void {
    const { expansion } = this.#physics.settings;
    const interval: Interval = { dt, aOld: expansion.scaleFactor(time), aNew: expansion.scaleFactor(end) };
    const { profile } = this.amr;
    const gas = this.#gas;
    const oldForce = profile.measure("ghost cells", () => this.#gravity?.acceleration.fillPatch(time));
    profile.measure("particles", () => this.#darkMatter?.kickAndDrift(oldForce, time, interval));
    gas?.advance(interval, oldForce);
    this.#gravity?.beginStep();
    this.#solveGravity([this], gas && { interval, oldDensity: gas.old.density, state: gas.conserved.new });
    profile.measure("temperature", () => gas?.computeTemperature(interval.aNew));
    profile.measure("particles", () => this.#darkMatter?.kick(interval));
  }

  override postTimeStep(): void {
    if (this.finer) this.amr.profile.measure("temperature", () => this.#gas?.computeTemperature(this.#scaleFactor));
  }

  /** Solves for the force on this level, at its time, together with any finer levels that are given after it. */
  #solveGravity(levels: readonly NyxLevel[], advanced?: AdvancedGas): void {
    if (!this.#gravity) return;
    const { profile } = this.amr;
    const densities = levels.map((level) => {
      const particles = profile.measure("deposit", () => level.#darkMatter?.deposit());
      return [level.#gas?.conserved.new.select(["density"]), particles].filter((part) => part instanceof MultiFab);
    });
    profile.measure("gravity", () => this.#gravity?.solve(densities, this.#scaleFactor, advanced));
  }
}
