/** The spectrum that initial perturbations are drawn from: Eisenstein and Hu's fit, or a table of CAMB's or CLASS's. */
import type { Geometry } from "../../../../src/amr/index.ts";
import type { Deck } from "../../../../src/io/index.ts";
import { pow } from "../../../../src/kernel/index.ts";
import {
  type Cosmology,
  freeStreaming,
  linearSpectrum,
  readSpectrumTable,
  type SpectrumTable,
  topHatVariance,
} from "../../../../src/physics/index.ts";
import type { IcKeys as Keys } from "../../keys.ts";
import { flagEarlyTable } from "./early-spectrum.ts";

/** In h/Mpc. The wavenumbers outside these add about a thousandth to sigma_8. */
const SIGMA_8_RANGE = [0.01, 1];

const PLAUSIBLE_SIGMA_8 = [0.4, 1.6];

/** Relative. Codes count neutrinos as matter or not, which moves Omega_m by half of this. */
const COSMOLOGY_TOLERANCE = 0.01;

/** Today's power in Mpc^3, at k in 1/Mpc. */
export function linearPower(deck: Deck, keys: Keys, cosmology: Cosmology, geometry: Geometry): (k: number) => number {
  const { parameters } = cosmology;
  const warmMass = keys.wdm_mass || undefined;
  if (warmMass && parameters.omegaBaryon >= parameters.omegaMatter)
    throw deck.error("ic.wdm_mass", "there is no dark matter to be warm; make nyx.comoving_OmB less than OmM");
  if (keys.spectrum_file === undefined) {
    if (keys.spectrum_z !== undefined) throw deck.error("ic.spectrum_z", "it needs a table in ic.spectrum_file");
    const sigma8 = deck.number("ic.sigma_8");
    const spectralIndex = deck.number("ic.n_s");
    return linearSpectrum(parameters, { sigma8, spectralIndex, warmMass });
  }

  const path = deck.fileIfPresent("ic.spectrum_file");
  if (path === undefined) return () => 0;
  const table = readSpectrumTable(path, parameters.h);
  if (!keys.allow_spectrum_mismatch) flagOtherCosmology(deck, table, cosmology);
  const fundamental = (2 * Math.PI) / Math.max(...geometry.lengths);
  const corner = (Math.sqrt(3) * Math.PI) / geometry.cellSize[0];
  requireRange(deck, table, parameters.h, [fundamental, corner], "this grid");
  const streaming = warmMass ? freeStreaming(parameters, warmMass) : () => 1;
  const tilt = tiltOf(deck, keys, table);
  const shape = (k: number): number => (k > 0 ? table.at(k) * pow(k, tilt) * streaming(k) * streaming(k) : 0);
  let amplitude: number;
  if (keys.sigma_8 !== undefined) {
    requireRange(
      deck,
      table,
      parameters.h,
      SIGMA_8_RANGE.map((k) => k * parameters.h),
      "ic.sigma_8",
    );
    amplitude = (keys.sigma_8 * keys.sigma_8) / topHatVariance(shape, 8 / parameters.h);
  } else {
    const redshift = statedRedshift(deck, keys, table, "set ic.spectrum_z, or ic.sigma_8");
    const { factor } = cosmology.growth(1 / (1 + redshift));
    amplitude = 1 / (factor * factor);
    flagStrangeAmplitude(deck, table, amplitude, parameters.h);
  }
  flagEarlyTable(deck, keys, table, cosmology);
  return (k) => amplitude * shape(k);
}

function flagOtherCosmology(deck: Deck, { cosmology: stated }: SpectrumTable, { parameters }: Cosmology): void {
  const ours = [
    ["Omega_m", "nyx.comoving_OmM", parameters.omegaMatter],
    ["Omega_b", "nyx.comoving_OmB", parameters.omegaBaryon],
    ["h", "nyx.comoving_h", parameters.h],
  ] as const;
  // A run of dark matter alone may leave Omega_b at 0.
  const odd = ours.filter(
    ([name, , value]) => value > 0 && Math.abs((stated[name] ?? value) / value - 1) > COSMOLOGY_TOLERANCE,
  );
  if (odd.length === 0) return;
  deck.flag(
    "ic.spectrum_file",
    `it was made for ${odd.map(([name]) => `${name} = ${stated[name]}`).join(", ")}, and the deck has ` +
      `${odd.map(([, key, value]) => `${key} = ${value}`).join(", ")}; make a table for this cosmology. ` +
      "If this is meant, set ic.allow_spectrum_mismatch = 1",
  );
}

/** A table that does not state its redshift may have been given the wrong one. */
function flagStrangeAmplitude(deck: Deck, table: SpectrumTable, amplitude: number, h: number): void {
  const { redshift, range } = table;
  if (redshift !== undefined || range[0] > SIGMA_8_RANGE[0] * h || range[1] < SIGMA_8_RANGE[1] * h) return;
  const sigma8 = Math.sqrt(amplitude * topHatVariance(table.at, 8 / h));
  if (sigma8 < PLAUSIBLE_SIGMA_8[0] || sigma8 > PLAUSIBLE_SIGMA_8[1]) {
    deck.flag(
      "ic.spectrum_z",
      `with this the table gives sigma_8 = ${Number(sigma8.toPrecision(2))} today, so it seems to be of another ` +
        "redshift, or in other units; if that amplitude is meant, set ic.sigma_8 to it",
    );
  }
}

function requireRange(deck: Deck, { range }: SpectrumTable, h: number, needed: readonly number[], by: string): void {
  if (range[0] <= needed[0] && range[1] >= needed[1]) return;
  const format = (ends: readonly number[]): string => ends.map((k) => Number((k / h).toPrecision(3))).join(" to ");
  throw deck.error(
    "ic.spectrum_file",
    `it has k from ${format(range)} h/Mpc, and ${by} needs ${format(needed)}; ` +
      "make it again with a wider range (CAMB's transfer_kmax, CLASS's P_k_max_h/Mpc)",
  );
}

/** The power of k that the table has yet to be multiplied by. */
function tiltOf(deck: Deck, { n_s, sigma_8 }: Keys, { kind }: SpectrumTable): number {
  if (kind === "power") {
    if (n_s !== undefined) throw deck.error("ic.n_s", "a table of power has its own slope; leave this key out");
    return 0;
  }
  if (n_s !== undefined && sigma_8 !== undefined) return n_s;
  throw deck.error("ic.spectrum_file", "this is a table of transfer functions, so ic.n_s and ic.sigma_8 are required");
}

/** Tables are as often made at the starting redshift as for today, so neither is assumed. */
export function statedRedshift(deck: Deck, { spectrum_z }: Keys, { redshift }: SpectrumTable, cure: string): number {
  const given = spectrum_z ?? redshift;
  if (given === undefined || !(given > -1 && given < Infinity))
    throw deck.error("ic.spectrum_file", `the table does not state its redshift; ${cure}`);
  if (redshift !== undefined && Math.abs((1 + given) / (1 + redshift) - 1) > 1e-4)
    throw deck.error("ic.spectrum_z", `the table says that it is of z = ${redshift}`);
  return given;
}
