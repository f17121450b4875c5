/** The forest's 1-D power as surveys and emulators use it: for many mean fluxes and thermal states, with errors. */
import {
  type Geometry,
  type MultiFab,
  requireFinite,
  type Snapshot,
  type SnapshotHeader,
} from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { type Meta, requireRoom } from "../../../src/io/index.ts";
import { exp, log } from "../../../src/kernel/index.ts";
import { Cosmology } from "../../../src/physics/index.ts";
import { checkOptions } from "../../../src/task/index.ts";
import type { Gas } from "../igm/gas.ts";
import { NEUTRAL_HYDROGEN, VELOCITIES } from "../igm/recipes.ts";
import { effectiveDepth, fluxOf, scaleFrom } from "../lya/flux.ts";
import { LEAST_MEAN } from "../lya/flux-statistics.ts";
import { absorbingGas } from "../lya/lya.ts";
import { pixelWidth, type Sightlines } from "../lya/optical-depth.ts";
import { axesOf, targetAt } from "../lya/options.ts";
import { coveringLevel, lengthUnitsOf } from "../spectra/index.ts";
import { requireConversion } from "../spectra/units.ts";
import { type BandPower, type Bundle, bandPower, bundlesOf, edgesOf, type SkewerGrid } from "./band-power.ts";
import {
  type CheckedP1dOptions,
  checkP1dOptions,
  type P1dOptions,
  p1dOptions,
  rescalesTemperature,
} from "./options.ts";
import { along, sampledDepth, samplesPerCell } from "./sampled-depth.ts";
import { scaleGuesser } from "./scale-guess.ts";
import { thermalStates } from "./thermal-states.ts";

/** The forest at one mean flux and one thermal state. What differs between the axes is their plain mean. */
export interface ForestModel extends BandPower {
  readonly meanFlux: number;
  readonly tauEff: number;
  /** The A of F = exp(-A tau). */
  readonly scale: number;
  /** In kelvin. */
  readonly T0: number;
  readonly gamma: number;
}

export interface P1d {
  readonly conventions: Readonly<Record<string, Meta | undefined>> & Readonly<Record<"kUnit" | "powerUnit", string>>;
  /** The gas before any rescaling. */
  readonly simulated: { readonly T0: number; readonly gamma: number };
  readonly kEdges: readonly number[];
  /** By T0, then by gamma, then by mean flux. */
  readonly models: ForestModel[];
}

/** The skewers along one axis, before any rescaling of their depth. */
export interface SampledSkewers extends SkewerGrid {
  /** Of the cells. */
  readonly geometry: Geometry;
  /** On the samples. */
  readonly depth: MultiFab;
  /** On the cells. */
  readonly neutralHydrogen: MultiFab;
}

const DEFINITIONS = {
  power:
    "L |mean over a skewer of d exp(-i k u)|^2 W^2, with d = F / <F> - 1, averaged over the bin's modes on all axes; not doubled for -k",
  window: "W = sinc(k pixel / 2) exp(-(k resolution)^2 / (16 ln 2)), with each factor 1 unless it was asked for",
  error: "the standard error of the mean of the bundles of adjacent skewers; it leaves out the variance between boxes",
};

/** Collective. The result is on every rank. */
export function p1d(snapshot: Snapshot, options: P1dOptions = {}): P1d {
  const checked = checkOptions(p1dOptions, options);
  const gas = gasForP1d(snapshot, checked);
  return measureP1d(gas, gas.viewOf(snapshot), checked);
}

/** Checks the options against the header. */
export function gasForP1d(header: SnapshotHeader, options: CheckedP1dOptions): Gas {
  checkP1dOptions(options);
  const gas = absorbingGas(header, options, ["density"]);
  if (rescalesTemperature(options) && !gas.derives(NEUTRAL_HYDROGEN)) {
    throw new InputError(
      "neutral hydrogen is taken from a field of the input, so it cannot follow another T0 or gamma; leave those out",
    );
  }
  return gas;
}

/** Collective. `visit` is shown each axis's skewers, for each thermal state. */
export function measureP1d(
  gas: Gas,
  view: Snapshot,
  options: CheckedP1dOptions,
  visit?: (skewers: SampledSkewers) => void,
): P1d {
  const { profile, constants, pixel, resolution } = options;
  const { scaleFactor, cosmology, primordial, thermalHistory } = view.attributes as Required<Snapshot["attributes"]>;
  const redshift = 1 / scaleFactor - 1;
  const hubbleRate = new Cosmology(cosmology).hubble(scaleFactor);
  const covering = coveringLevel(view, options.level);
  const { level } = covering;
  const { geometry } = view.levels[level];
  const units = requireConversion(options.kUnits, lengthUnitsOf(view.attributes), 1);
  const sightlinesOf = (axis: number): Sightlines => ({ geometry, axis, redshift, hubbleRate, profile, constants });
  const grids = axesOf(options).map((axis): SkewerGrid => {
    const cellWidth = pixelWidth(sightlinesOf(axis));
    const samples = samplesPerCell(cellWidth, options);
    const domain = geometry.domain.refine(along(axis, samples));
    const velocityLength = cellWidth * geometry.domain.size[axis];
    return { axis, samples, domain, velocityLength, length: units.factor * geometry.lengths[axis] };
  });
  const mostSamples = Math.max(...grids.map(({ domain }) => domain.numPoints));
  requireRoom(view.comm, "p1d", `the depth and flux at ${mostSamples} samples (see --samples)`, 16 * mostSamples);
  const kEdges = edgesOf(grids, options);
  const target = targetAt(redshift, options);
  for (const field of gas.fields) requireFinite(view, field, "an optical depth", [level]);
  const { fit, states } = thermalStates(view, level, options);

  const models = states.flatMap(({ T0, gamma, fields }) => {
    const absorbers = fields();
    const byAxis = grids.map((grid) => {
      const velocity = view.field(VELOCITIES[grid.axis], level);
      const depth = sampledDepth({ ...absorbers, velocity }, sightlinesOf(grid.axis), grid.samples);
      visit?.({ ...grid, geometry, depth, neutralHydrogen: absorbers.neutralHydrogen });
      return scalingsOf(depth, target, options).map((each) => measureAxis(depth, each, grid, kEdges, options));
    });
    return byAxis[0].map((_, n) => ({ T0, gamma, ...overAxes(byAxis.map((results) => results[n])) }));
  });
  const conventions = {
    redshift,
    hubbleRate,
    ...cosmology,
    ...primordial,
    ...thermalHistory,
    ...covering,
    cells: geometry.domain.size,
    lengths: geometry.lengths,
    axes: grids.map(({ axis }) => "xyz"[axis]).join(""),
    samples: grids.map(({ samples }) => samples),
    pixel,
    resolution,
    bundles: options.bundles,
    profile,
    constants,
    fitMin: options.fitMin,
    fitMax: options.fitMax,
    kUnit: units.k,
    powerUnit: units.power,
    ...gas.conventions,
    ...DEFINITIONS,
  };
  return { conventions, simulated: fit, kEdges, models };
}

/** A factor on the depth, and the -ln <F> that it gives. */
interface Scaling {
  readonly scale: number;
  readonly tauEff: number;
}

/** Collective. One for each mean flux. `target` is the tau_eff of the options that `lya` has too. */
function scalingsOf(depth: MultiFab, target: number | undefined, options: CheckedP1dOptions): Scaling[] {
  const { meanFluxes, tauFactors } = options;
  if ((meanFluxes ?? tauFactors ?? target) === undefined) return [{ scale: 1, tauEff: effectiveDepth(depth) }];
  const multiplesOf = (central: number): number[] => (tauFactors ?? [1]).map((factor) => factor * central);
  const targets = meanFluxes?.map((flux) => -log(flux)) ?? multiplesOf(target ?? effectiveDepth(depth));
  const guess = scaleGuesser(depth);
  return targets.map((tauEff) => ({ scale: scaleFrom(guess(tauEff), depth, tauEff), tauEff }));
}

interface AxisResult extends Scaling {
  readonly bundles: Bundle[];
}

function measureAxis(
  depth: MultiFab,
  { scale, tauEff }: Scaling,
  grid: SkewerGrid,
  edges: readonly number[],
  options: CheckedP1dOptions,
): AxisResult {
  const mean = exp(-tauEff);
  // Gas that absorbs everything has no contrast. It is measured all the same, for its bins.
  const bundles = bundlesOf(fluxOf(depth, scale), mean >= LEAST_MEAN ? mean : 1, grid, edges, options);
  const undefinedPower = (bundle: Bundle): Bundle => ({ ...bundle, power: bundle.power.map(() => Number.NaN) });
  return { tauEff, scale, bundles: mean >= LEAST_MEAN ? bundles : bundles.map(undefinedPower) };
}

function overAxes(results: readonly AxisResult[]): Omit<ForestModel, "T0" | "gamma"> {
  // About the first value, so that equal values have exactly that mean.
  const meanOf = (values: readonly number[]): number =>
    values[0] + values.reduce((sum, value) => sum + (value - values[0]), 0) / values.length;
  // Relative to the clearest axis, since the fluxes themselves may be too small for a double.
  const least = Math.min(...results.map(({ tauEff }) => tauEff));
  const tauEff = least - log(meanOf(results.map((result) => exp(least - result.tauEff))));
  return {
    meanFlux: exp(-tauEff),
    tauEff,
    scale: meanOf(results.map(({ scale }) => scale)),
    ...bandPower(results.flatMap(({ bundles }) => bundles)),
  };
}
