/** The gas as it was simulated, or with another T0 and gamma. */
import { type MultiFab, type Snapshot, summarize } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { environmentOf, neutralHydrogen } from "../../../src/physics/index.ts";
import { NEUTRAL_HYDROGEN } from "../igm/recipes.ts";
import { fitThermalLaw } from "../thermal/fit.ts";
import { type CheckedP1dOptions, rescalesTemperature } from "./options.ts";
import { rescaledTemperature } from "./rescale.kernel.ts";

export interface ThermalState {
  /** In kelvin. */
  readonly T0: number;
  readonly gamma: number;
  /** Made anew at each call, so that only one state's fields are held at a time. */
  fields(): { neutralHydrogen: MultiFab; temperature: MultiFab };
}

/** Collective. The fit to the gas, and a state for each pair of the options' T0 and gamma. */
export function thermalStates(
  view: Snapshot,
  level: number,
  options: CheckedP1dOptions,
): { fit: Omit<ThermalState, "fields">; states: ThermalState[] } {
  const meanDensity = summarize(view, "density").mean;
  const { T0, gamma } = fitThermalLaw(view, meanDensity, options.fitMin, options.fitMax);
  const fit = { T0, gamma };
  const stored = view.field("Temp", level);
  if (!rescalesTemperature(options)) {
    const fields = () => ({ neutralHydrogen: view.field(NEUTRAL_HYDROGEN, level), temperature: stored });
    return { fit, states: [{ ...fit, fields }] };
  }
  if (!Number.isFinite(T0) || (options.gamma && !Number.isFinite(gamma)))
    throw new InputError("the gas has no power law of temperature to rescale within the fit's range of density");

  const density = view.field("density", level);
  const { gas, scaleFactor, uvRates } = view.attributes as Required<Snapshot["attributes"]>;
  const stateOf = (newT0: number, newGamma: number | undefined): ThermalState => ({
    T0: newT0,
    gamma: newGamma ?? gamma,
    fields() {
      const uniforms = { meanDensity, factor: newT0 / T0, tilt: newGamma === undefined ? 0 : newGamma - gamma };
      const temperature = density.like({ components: ["Temp"] });
      for (const fab of temperature.localFabs()) {
        const read = { density: density.fab(fab.index).read(), Temp: stored.fab(fab.index).read() };
        rescaledTemperature.run(fab.box, { uniforms, read, write: fab.writeAll() });
      }
      const environment = environmentOf(gas, scaleFactor, uvRates);
      return { neutralHydrogen: neutralHydrogen(density, temperature, environment), temperature };
    },
  });
  const slopes = options.gamma ?? [undefined];
  return { fit, states: (options.t0 ?? [T0]).flatMap((each) => slopes.map((slope) => stateOf(each, slope))) };
}
