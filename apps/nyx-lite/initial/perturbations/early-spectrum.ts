/**
 * At high redshift the true spectrum is still shaped by radiation, and by baryons that lag behind the dark matter. A
 * run cannot follow that history: from a table of z = 99 it reaches z = 3 with up to
 * 8% too much power. A late table, scaled back with the run's own growth, gives the late spectrum exactly.
 */
import type { Deck } from "../../../../src/io/index.ts";
import { pow } from "../../../../src/kernel/index.ts";
import { type Cosmology, type SpectrumTable, topHatVariance } from "../../../../src/physics/index.ts";
import type { IcKeys } from "../../keys.ts";

/** Here radiation accounts for 0.4% of the power. */
const LATEST_EARLY_REDSHIFT = 10;
const RECOMBINATION_REDSHIFT = 1100;

/** Planck's primordial amplitude, at its pivot in 1/Mpc. A factor of 2 in it would not matter here. */
const PRIMORDIAL_AMPLITUDE = 2.1e-9;
const PIVOT = 0.05;

/** A suite may take sigma_8 this far from the one that goes with that amplitude. */
const AMPLITUDE_LEEWAY = 1.8;

export function flagEarlyTable(deck: Deck, keys: IcKeys, table: SpectrumTable, cosmology: Cosmology): void {
  if (keys.allow_early_spectrum) return;
  const stated = table.redshift ?? keys.spectrum_z;
  const redshift = stated ?? redshiftFromAmplitude(keys, table, cosmology);
  if (redshift === undefined || redshift <= LATEST_EARLY_REDSHIFT) return;
  const fact =
    stated === undefined
      ? `its amplitude is that of about z = ${Number(redshift.toPrecision(1))}`
      : `it is of z = ${stated}`;
  deck.flag(
    "ic.spectrum_file",
    `${fact}, when radiation and the baryons' lag still shape the spectrum; the run follows neither, and its power ` +
      "would end several per cent off. Give a table made for z = 0, or for the redshift that you will analyse, and it " +
      "is scaled back. To use this one as it stands, set ic.allow_early_spectrum = 1",
  );
}

/** For where the answer depends on `ic.spectrum_z` although `ic.sigma_8` sets the amplitude. */
export function flagWrongRedshift(
  deck: Deck,
  keys: IcKeys,
  table: SpectrumTable,
  cosmology: Cosmology,
  redshift: number,
): void {
  const growth = table.redshift === undefined ? growthFromAmplitude(keys, table, cosmology) : undefined;
  if (growth === undefined) return;
  const ratio = growth / cosmology.growth(1 / (1 + redshift)).factor;
  if (ratio < AMPLITUDE_LEEWAY && ratio > 1 / AMPLITUDE_LEEWAY) return;
  deck.flag(
    "ic.spectrum_z",
    `the table's amplitude is ${Number(ratio.toPrecision(2))} times what ic.sigma_8 gives at that redshift, so it seems ` +
      `to be of another; if it is not, put the line "# at redshift z=${redshift}" at its top`,
  );
}

/** CAMB does not state the redshift, but its tables have their true amplitude. This is D, which is 1 today. */
function growthFromAmplitude(keys: IcKeys, table: SpectrumTable, cosmology: Cosmology): number | undefined {
  if (!table.isFromCamb || keys.sigma_8 === undefined) return undefined;
  const primordial = (k: number): number =>
    2 * Math.PI * Math.PI * PRIMORDIAL_AMPLITUDE * k * pow(k / PIVOT, (keys.n_s ?? 1) - 1);
  const power = (k: number): number => table.at(k) * (table.kind === "transfer" ? primordial(k) : 1);
  return Math.sqrt(topHatVariance(power, 8 / cosmology.parameters.h)) / keys.sigma_8;
}

function redshiftFromAmplitude(keys: IcKeys, table: SpectrumTable, cosmology: Cosmology): number | undefined {
  const growth = growthFromAmplitude(keys, table, cosmology);
  if (growth === undefined) return undefined;
  // In the matter era the growth factor is proportional to a.
  const redshift = (20 * cosmology.growth(1 / 20).factor) / growth - 1;
  // Still fainter, the table has been rescaled by hand.
  return redshift < RECOMBINATION_REDSHIFT ? redshift : undefined;
}
