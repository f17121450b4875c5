import {
  type AmrLevel,
  Array3,
  AXES,
  type Box,
  type Fab,
  MultiFab,
  type ReadonlyArray3,
  Scratch,
  type StateData,
} from "../../src/amr/index.ts";
import { Maximum, recordOf } from "../../src/kernel/index.ts";
import type { Interval } from "./expansion.ts";
import { CONSERVED, GRAVITY, THERMAL } from "./fields.ts";
import { gasBoundaries } from "./hydro/boundaries.ts";
import type { GasLaw } from "./hydro/gas.ts";
import { HYDRO_GHOSTS, linearGodunov, parabolicGodunov } from "./hydro/godunov.kernel.ts";
import { signalSpeed } from "./hydro/signal-speed.kernel.ts";
import { totalEnergy } from "./hydro/total-energy.kernel.ts";
import { setUniformEnergy } from "./initial/gas.ts";
import { OldGas } from "./old-gas.ts";
import { defineFields, type Physics } from "./physics.ts";

/** Floors that the deck leaves out are this part of the initial means. */
const DEFAULT_FLOOR = 1e-6;

/** One box's fluxes, on their way to the flux registers. */
const fluxScratch = AXES.map(() => CONSERVED.map(() => new Scratch(Float64Array)));
/** It is never written, and stands in for the sources that are turned off. */
const zeroScratch = new Scratch(Float64Array);

/** The baryons on one level. */
export class Gas {
  readonly conserved: StateData;
  readonly old: OldGas;
  readonly #thermal: StateData;
  /** I_R, the last step's net heating, if there is any. */
  readonly #heating: StateData | undefined;
  /** Cells are cubes, except along an axis one cell thick, which is never refined. */
  readonly #dx: number;
  readonly #level: AmrLevel;
  readonly #physics: Physics;
  /** The greatest on this rank. It holds for as long as `conserved` stays marked as finite. */
  #signalSpeed = 0;

  constructor(level: AmrLevel, physics: Physics) {
    const { settings, problem, refinement } = physics;
    this.#dx = Math.min(...level.geometry.cellSize);
    this.#level = level;
    this.#physics = physics;
    this.conserved = defineFields(level, physics, {
      components: CONSERVED,
      ghosts: HYDRO_GHOSTS,
      boundary: gasBoundaries(settings, problem, this.#dx),
      reflux: refinement.reflux,
      weights: (time) => {
        const a = settings.expansion.scaleFactor(time);
        return [1, a, a, a, a * a, a * a];
      },
    });
    this.old = new OldGas(this.conserved, settings.hasGravity);
    this.#thermal = defineFields(level, physics, { components: THERMAL, timeLevels: 1 });
    this.#heating =
      settings.cooling && defineFields(level, physics, { components: ["I_R"], ghosts: HYDRO_GHOSTS, timeLevels: 1 });
  }

  get #law(): GasLaw {
    const floor = (name: string): number => this.#level.amr.scalars.get(name) as number;
    return {
      gamma: this.#physics.settings.keys.gamma,
      smallDensity: floor("smallDensity"),
      smallPressure: floor("smallPressure"),
      smallEnergy: floor("smallEnergy"),
    };
  }

  /** Collective. Once density and momentum are set: gives the gas a uniform temperature, if any, and sets the floors. */
  chooseFloors(temperature: number | undefined): void {
    const { settings, thermodynamics } = this.#physics;
    const { small_dens = 0, small_temp = 0, small_pres = 0, gamma } = settings.keys;
    const state = this.conserved.new;
    const mass = state.sum("density");
    const smallDensity = small_dens > 0 ? small_dens : (DEFAULT_FLOOR * mass) / state.boxes.numPoints;
    if (temperature !== undefined) {
      setUniformEnergy(state, temperature / thermodynamics.temperaturePerEnergy, smallDensity);
    }
    const smallEnergy =
      small_temp > 0 ? small_temp / thermodynamics.temperaturePerEnergy : (DEFAULT_FLOOR * state.sum("rho_e")) / mass;
    const smallPressure = small_pres > 0 ? small_pres : (gamma - 1) * smallDensity * smallEnergy;
    for (const [name, value] of Object.entries({ smallDensity, smallEnergy, smallPressure })) {
      this.#level.amr.scalars.set(name, value);
    }
  }

  /** The step in which the fastest signal on this rank crosses a cell. */
  crossingTime(a: number): number {
    const speed = this.conserved.isMarkedFinite ? this.#signalSpeed : this.#findSignalSpeed();
    return (a * this.#dx) / Math.max(speed, 0);
  }

  #findSignalSpeed(): number {
    const speed = new Maximum();
    for (const fab of this.conserved.new.localFabs()) {
      signalSpeed.run(fab.box, { uniforms: this.#law, read: fab.readAll(), write: { speed } });
    }
    return speed.value;
  }

  /** Collective. Hydrodynamics under the old gravity, whose ghost cells must be filled, with heating and cooling. */
  advance(interval: Interval, gravity: MultiFab | undefined): void {
    const { settings, thermodynamics } = this.#physics;
    const { profile } = this.#level.amr;
    const { old: before, new: after } = this.conserved;
    if (settings.cooling === "strang")
      profile.measure("cooling", () => thermodynamics.coolBeforeHydro(this.#withThermal(before), interval));
    const update = this.#hydroUpdate(interval, gravity);
    const cool = settings.cooling && thermodynamics.coolingAfterHydro(interval);
    const gas = this.#withThermal(after);
    for (const fab of gas.localFabs()) {
      const start = profile.measure("hydro", () => update(fab));
      if (cool) profile.measure("cooling", () => cool(fab, start));
    }
    if (cool) profile.measure("cooling", () => thermodynamics.flash(gas, interval));
  }

  /** Applies the floors and the dual-energy rule to the new state, and sets Temp and Ne. */
  computeTemperature(a: number): void {
    const summary = this.#physics.thermodynamics.computeTemperature(
      this.#withThermal(this.conserved.new),
      this.#law,
      a,
    );
    this.#signalSpeed = summary.signalSpeed;
    this.conserved.isMarkedFinite = summary.isFinite;
    this.#thermal.isMarkedFinite = summary.isFinite;
  }

  /**
   * The same after interpolation, which does not keep the kinetic energy. In a cosmology's cold, fast gas that error
   * would swamp the heat, so the internal energy is kept, as in Nyx. Otherwise the total is, which conserves it.
   */
  computeTemperatureAfterInterpolation(a: number): void {
    if (this.#physics.settings.expansion.cosmology) {
      for (const fab of this.conserved.new.localFabs()) {
        totalEnergy.run(fab.box, { uniforms: {}, read: fab.readAll(), write: { rho_E: fab.write("rho_E") } });
      }
    }
    this.computeTemperature(a);
  }

  /** Collective. Fills the ghost cells, and gives a function that updates one box and returns its old data. */
  #hydroUpdate(interval: Interval, gravity: MultiFab | undefined): (fab: Fab) => Record<string, ReadonlyArray3> {
    const { amr } = this.#level;
    const { oldTime, new: next } = this.conserved;
    const heating = amr.profile.measure("ghost cells", () => {
      this.conserved.fillPatch(oldTime);
      return this.#heating?.fillPatch(oldTime);
    });
    const godunov = this.#physics.settings.keys.ppm_type === 1 ? parabolicGodunov : linearGodunov;
    const uniforms = { ...this.#law, ...interval, dx: this.#dx };
    const { dt, aOld, aNew } = interval;
    const aMid = 0.5 * (aOld + aNew);
    // These turn the fluxes into amounts of rho, a rho u and a^2 rho E, as in the update itself.
    const scales = [dt / aMid, dt, dt, dt, aMid * dt, aMid * dt];
    return (fab) => {
      const { index, box } = fab;
      const start = this.old.box(index);
      const read = { ...start, ...sourceOn(gravity, GRAVITY, fab), ...sourceOn(heating, ["I_R"], fab) };
      const writeFaces = this.conserved.wantsFluxes ? fluxArraysOn(box) : [];
      godunov.run(box, { uniforms, read, write: next.fab(index).writeAll(), writeFaces });
      for (const [axis, fluxes] of writeFaces.entries())
        this.conserved.addFlux(index, axis, Object.values(fluxes), scales);
      return start;
    };
  }

  #withThermal(state: MultiFab): MultiFab {
    return MultiFab.join([state, this.#thermal.new, ...(this.#heating ? [this.#heating.new] : [])]);
  }
}

function fluxArraysOn(box: Box): Record<string, Array3>[] {
  return fluxScratch.map((spaces, axis) => {
    const faces = box.faces(axis);
    return recordOf(CONSERVED, (_, n) => new Array3(faces, spaces[n].atLeast(faces.numPoints)));
  });
}

function sourceOn(
  source: MultiFab | undefined,
  names: readonly string[],
  { index, box }: Fab,
): Record<string, ReadonlyArray3> {
  if (source) return source.fab(index).readAll();
  const cells = box.grow(HYDRO_GHOSTS);
  return recordOf(names, () => new Array3(cells, zeroScratch.atLeast(cells.numPoints)));
}
