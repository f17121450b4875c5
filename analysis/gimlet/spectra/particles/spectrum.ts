/** The spectrum of particles, which are deposited for the purpose. */
import type { z } from "zod";
import type { Needs, Snapshot, SnapshotHeader } from "../../../../src/amr/index.ts";
import { InputError } from "../../../../src/errors.ts";
import type { Spectrum } from "../estimator.ts";
import { measureSpectra } from "../measure.ts";
import { MU_BINS, REAL_SPACE, type spectrumOptions } from "../options.ts";
import { shotNoiseOf } from "../shot-noise.ts";
import { depositOnMesh, speciesToDeposit } from "./mesh.ts";

type Options = z.output<typeof spectrumOptions>;

const OF_PARTICLES = ["species", "mesh", "interlace", "redshiftSpace"] as const;
const OF_FIELDS = ["field", "cross", "level"] as const;

/** They are if an option says so, or if the input has nothing else. */
export const isOfParticles = (options: Options, { fields, species }: SnapshotHeader): boolean =>
  OF_PARTICLES.some((name) => options[name] !== undefined) ||
  (fields.length === 0 && species.length > 0 && OF_FIELDS.every((name) => options[name] === undefined));

/** Refuses whatever can be refused before any data is read. */
export function particleSpectrumNeeds(options: Options, header: SnapshotHeader): Needs {
  const { window, muAxis, redshiftSpace } = options;
  const foreign = OF_FIELDS.find((name) => options[name] !== undefined);
  if (foreign) {
    const own = OF_PARTICLES.find((name) => options[name] !== undefined);
    throw new InputError(`${own} is for a spectrum of particles, and ${foreign} for one of a field; leave out one`);
  }
  if (window !== "none" && window !== "cic")
    throw new InputError(`particles are deposited by cloud in cell, whose window is divided out, and not by ${window}`);
  if (redshiftSpace && muAxis && muAxis !== redshiftSpace)
    throw new InputError(`the line of sight is ${redshiftSpace} for redshiftSpace, and ${muAxis} for muAxis; give one`);
  return { particles: [speciesToDeposit(options, header)] };
}

/** Collective. */
export function particleSpectrum(snapshot: Snapshot, options: Options): Spectrum {
  const { contrast, shells, muAxis, muBins, redshiftSpace, fftEngine } = options;
  const { field: density, geometry } = depositOnMesh(snapshot, options);
  const field = { ...density, contrast: contrast ?? true };
  const shotNoise = options.shotNoise === "particles" ? shotNoiseOf(snapshot, field, field.name) : options.shotNoise;
  const sight = redshiftSpace ?? muAxis;
  const axis = sight && "xyz".indexOf(sight);
  const hasBins = muAxis !== undefined || muBins !== undefined;
  const angles = axis === undefined ? {} : hasBins ? { mu: { axis, bins: muBins ?? MU_BINS } } : { multipoles: axis };
  const setting = { geometry, attributes: snapshot.attributes, fftEngine };
  const [spectrum] = measureSpectra(setting, [{ field, shells, shotNoise, ...angles }]);
  const space = redshiftSpace
    ? `redshift space: each particle is moved along ${redshiftSpace} by its velocity over velocityPerLength`
    : REAL_SPACE;
  return { ...spectrum, conventions: { ...spectrum.conventions, space } };
}
