import { type Geometry, type MultiFab, requireFinite, Snapshot, type SnapshotHeader } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import type { Meta } from "../../../src/io/index.ts";
import { exp } from "../../../src/kernel/index.ts";
import { Cosmology } from "../../../src/physics/index.ts";
import { checkOptions } from "../../../src/task/index.ts";
import { Gas, type GasQuantity } from "../igm/gas.ts";
import { NEUTRAL_HYDROGEN, VELOCITIES } from "../igm/recipes.ts";
import { coveringLevel, requireFftEngine, requireRegularSamples } from "../spectra/index.ts";
import { effectiveDepth, fluxOf, scaleFor } from "./flux.ts";
import { type FluxStatistics, fluxStatistics } from "./flux-statistics.ts";
import { opticalDepth, pixelWidth, type Sightlines } from "./optical-depth.ts";
import {
  type AbsorptionOptions,
  axesOf,
  type CheckedLyaOptions,
  checkTarget,
  type LyaOptions,
  lyaOptions,
  targetAt,
} from "./options.ts";

/** The forest along one axis. */
export interface Forest extends FluxStatistics {
  readonly axis: string;
  /** After any rescaling. */
  readonly meanFlux: number;
  /** -ln(meanFlux), which stays finite where the mean flux is 0 in double precision. */
  readonly tauEff: number;
  /** The A of F = exp(-A tau). */
  readonly scale: number;
  /** With A = 1. */
  readonly unscaledMeanFlux: number;
  readonly unscaledTauEff: number;
  /** In km/s. */
  readonly pixelWidth: number;
  /** The flux on the line through the domain's first cell. */
  readonly firstSkewer: number[];
}

export interface LymanAlpha {
  readonly conventions: Readonly<Record<string, Meta | undefined>>;
  /** The plain mean over the axes. */
  readonly meanFlux: number;
  readonly axes: Forest[];
}

/** All lines along an axis, on boxes that span it. The depth is not rescaled, and the flux is. */
export interface Skewers {
  readonly axis: number;
  readonly geometry: Geometry;
  readonly depth: MultiFab;
  readonly flux: MultiFab;
}

const DEFINITIONS = {
  tau: "sigma0 lambda / (2 H) sum over cells i of n_HI [erf((s + du/2) / b) - erf((s - du/2) / b)] at pixel j, with s = (j - i) du - v, b = sqrt(2 k T / m) and du the pixel width; periodic",
  flux: "exp(-scale * tau), with one scale for all lines along an axis, and no smoothing",
};

/** Collective. The forest's statistics, on every rank. `visit` is shown each axis's skewers before they are let go. */
export function lymanAlpha(
  snapshot: Snapshot,
  options: LyaOptions = {},
  visit?: (skewers: Skewers) => void,
): LymanAlpha {
  const checked = checkOptions(lyaOptions, options);
  const gas = absorbingGas(snapshot, checked);
  return measureForest(gas, gas.viewOf(snapshot), checked, visit);
}

/** Checks the options against the header. */
export function absorbingGas(
  header: SnapshotHeader,
  options: AbsorptionOptions,
  more: readonly GasQuantity[] = [],
): Gas {
  checkTarget(options);
  requireFftEngine(options.fftEngine);
  requireRegularSamples(header.attributes, "the forest");
  if (header.attributes.cellSizeUnknown)
    throw new InputError(
      "the forest depends on the cell size, which the array does not say; give --cell-size in comoving Mpc",
    );
  if (header instanceof Snapshot) checkSightlines(header.geometry, options);
  const velocities = axesOf(options).map((axis) => VELOCITIES[axis]);
  return new Gas(header, options, [NEUTRAL_HYDROGEN, "Temp", ...velocities, ...more, "expansion"]);
}

/** Lines of sight are periodic, so gas near a wall would absorb at the far one. */
function checkSightlines({ periodic, domain }: Geometry, options: AbsorptionOptions): void {
  for (const axis of axesOf(options)) {
    const name = "xyz"[axis];
    if (!periodic[axis])
      throw new InputError(
        `lines of sight must be periodic, and the domain is not along ${name}; choose another --axis`,
      );
    if (domain.size[axis] === 1 && options.axis === "all")
      throw new InputError(`the domain is one cell thick along ${name}, so it has no forest there; choose one --axis`);
  }
}

/** Collective. `lymanAlpha` on a view of the gas that other statistics may share. */
export function measureForest(
  gas: Gas,
  view: Snapshot,
  options: CheckedLyaOptions,
  visit?: (skewers: Skewers) => void,
): LymanAlpha {
  const { profile, constants } = options;
  const { scaleFactor, cosmology } = view.attributes as Required<Snapshot["attributes"]>;
  const redshift = 1 / scaleFactor - 1;
  const hubbleRate = new Cosmology(cosmology).hubble(scaleFactor);
  const grid = coveringLevel(view, options.level);
  const { level } = grid;
  const { geometry } = view.levels[level];
  const target = targetAt(redshift, options);

  const axes = axesOf(options).map((axis): Forest => {
    const sightlines = { geometry, axis, redshift, hubbleRate, profile, constants };
    const depth = depthOf(gas, view, level, sightlines);
    const unscaledTauEff = effectiveDepth(depth);
    const scale = target === undefined ? 1 : scaleFor(depth, target);
    const tauEff = target === undefined ? unscaledTauEff : effectiveDepth(depth, scale);
    const flux = fluxOf(depth, scale);
    visit?.({ axis, geometry, depth, flux });
    return {
      axis: "xyz"[axis],
      meanFlux: exp(-tauEff),
      tauEff,
      scale,
      unscaledMeanFlux: exp(-unscaledTauEff),
      unscaledTauEff,
      pixelWidth: pixelWidth(sightlines),
      firstSkewer: firstLine(flux, geometry, axis),
      ...fluxStatistics(flux, { geometry, attributes: view.attributes, fftEngine: options.fftEngine }, axis, options),
    };
  });
  const { h, omegaMatter, omegaRadiation } = cosmology;
  const setting = {
    redshift,
    h,
    omegaMatter,
    omegaRadiation,
    hubbleRate,
    ...grid,
    cells: geometry.domain.size,
    lengths: geometry.lengths,
  };
  return {
    conventions: { ...setting, profile, constants, targetTauEff: target, ...gas.conventions, ...DEFINITIONS },
    meanFlux: axes.reduce((sum, { meanFlux }) => sum + meanFlux, 0) / axes.length,
    axes,
  };
}

function depthOf(gas: Gas, view: Snapshot, level: number, sightlines: Sightlines): MultiFab {
  const [neutralHydrogen, temperature] = [NEUTRAL_HYDROGEN, "Temp"].map((name) => view.field(name, level));
  const velocity = view.field(VELOCITIES[sightlines.axis], level);
  try {
    return opticalDepth({ neutralHydrogen, temperature, velocity }, sightlines);
  } catch (error) {
    // All ranks are here together. The stored field is a better culprit than one derived from it.
    if (error instanceof InputError)
      for (const field of gas.fields) requireFinite(view, field, "an optical depth", [level]);
    throw error;
  }
}

function firstLine(flux: MultiFab, { domain: { lo, size } }: Geometry, axis: number): number[] {
  const array = [...flux.localFabs()].find(({ box }) => box.containsPoint(...lo))?.read();
  const line =
    array && Array.from({ length: size[axis] }, (_, n) => array.data[array.index(...lo) + n * array.stride(axis)]);
  return flux.comm.allReduce(line, (a, b) => a ?? b) as number[];
}
