import type { z } from "zod";
import type { Needs, Snapshot, SnapshotHeader } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";
import { requireFftEngine } from "../../../src/solvers/index.ts";
import { checkOptions, defaultField } from "../../../src/task/index.ts";
import type { Contrast } from "./contrast.ts";
import type { Spectrum, SpectrumRequest } from "./estimator.ts";
import { coveringLevel, requireRegularSamples } from "./grid.ts";
import { measureSpectra } from "./measure.ts";
import { MU_BINS, REAL_SPACE, type SpectrumOptions, spectrumOptions } from "./options.ts";
import { isOfParticles, particleSpectrum, particleSpectrumNeeds } from "./particles/spectrum.ts";
import { DARK_MATTER, requireParticlesIn, shotNoiseOf } from "./shot-noise.ts";
import { gasIn, requireSeparateGas } from "./undeposited.ts";
import type { Window } from "./windows.ts";

const hasParticleMatter = ({ attributes }: SnapshotHeader): boolean =>
  (attributes.matterField ?? "density") !== "density";

/** Refuses whatever can be refused before any data is read. */
export function spectrumNeeds(options: z.output<typeof spectrumOptions>, header: SnapshotHeader): Needs {
  const { cross, crossWindow, shotNoise, muAxis, muBins, fftEngine } = options;
  requireFftEngine(fftEngine);
  requireRegularSamples(header.attributes, "a spectrum");
  if (muBins !== undefined && !muAxis && !options.redshiftSpace) {
    throw new InputError("bins of mu need a line of sight; give muAxis (--mu-axis) as x, y or z");
  }
  if (cross === undefined && crossWindow !== "none") {
    throw new InputError("a cross window needs a second field; name it with cross (--cross)");
  }
  if (isOfParticles(options, header)) return particleSpectrumNeeds(options, header);
  const { field = defaultField(header) } = options;
  if (cross !== undefined && shotNoise !== 0) {
    throw new InputError(
      "shot noise is subtracted only from one field's own spectrum; leave out it or the cross field",
    );
  }
  if (options.window !== "none" && options.field === undefined && field === "density" && hasParticleMatter(header)) {
    throw new InputError(
      "a window is for a deposit of particles, and the default field is the gas; name the field, such as particle_mass_density",
    );
  }
  requireSeparateGas(field, options.window, header);
  if (cross !== undefined) requireSeparateGas(cross, crossWindow, header);
  if (shotNoise === "particles") requireParticlesIn(field, header);
  return {
    fields: [field, cross, gasIn(field, options.window), cross && gasIn(cross, crossWindow)].filter(
      (name) => name !== undefined,
    ),
    particles: shotNoise === "particles" ? [DARK_MATTER] : [],
  };
}

/** Collective. The power spectrum of particles, of a field or of its contrast, or the cross spectrum of two, on every rank. */
export function powerSpectrum(snapshot: Snapshot, given: SpectrumOptions = {}): Spectrum {
  const options = checkOptions(spectrumOptions, given);
  spectrumNeeds(options, snapshot);
  if (isOfParticles(options, snapshot)) return particleSpectrum(snapshot, options);
  const { contrast, shells, muAxis, muBins = MU_BINS, fftEngine } = options;
  const grid = coveringLevel(snapshot, options.level);
  const { level } = grid;
  const fieldOf = (name: string, window: Window): Contrast => {
    const gas = gasIn(name, window);
    return { ...contrastOf(snapshot, name, level), contrast, window, ...(gas && { gas: snapshot.field(gas, level) }) };
  };
  const field = fieldOf(options.field ?? defaultField(snapshot), options.window);
  const shotNoise = options.shotNoise === "particles" ? shotNoiseOf(snapshot, field) : options.shotNoise;
  const own: SpectrumRequest = {
    field,
    shells,
    shotNoise,
    mu: muAxis && { axis: "xyz".indexOf(muAxis), bins: muBins },
  };
  const requests = [own];
  if (options.cross !== undefined) {
    const cross = fieldOf(options.cross, options.crossWindow);
    requests.unshift({ ...own, cross });
    requests.push({ ...own, field: cross });
  }
  const setting = { geometry: snapshot.levels[level].geometry, attributes: snapshot.attributes, fftEngine };
  const [spectrum, first, second] = measureSpectra(setting, requests);
  return {
    ...spectrum,
    conventions: { ...spectrum.conventions, ...grid, ...(muAxis && { space: REAL_SPACE }) },
    ...(second && { auto: { field: first.power, cross: second.power } }),
  };
}

/** Collective. A snapshot's field on a level that covers the domain. */
export const contrastOf = (snapshot: Snapshot, name: string, level: number): Contrast => ({
  name,
  data: snapshot.field(name, level),
  unit: snapshot.unitOf(name),
});
