/**
 * At high redshift the true spectrum is still shaped by radiation, and by baryons that lag behind the dark matter. A
 * run starts both from one field, so it cannot follow that history: from a table of z = 99 it reaches z = 3 with up to
 * 8% too much power. A late table, scaled back with the run's own growth, gives the late spectrum exactly.
 */
import type { Deck } from "../../../src/io/index.ts";
import { pow } from "../../../src/kernel/index.ts";
import { type Cosmology, type SpectrumTable, topHatVariance } from "../../../src/physics/index.ts";
import type { ZeldovichKeys } from "../keys.ts";

/** Here radiation accounts for 0.4% of the power. */
const LATEST_EARLY_REDSHIFT = 10;
const RECOMBINATION_REDSHIFT = 1100;

/** Planck's primordial amplitude, at its pivot in 1/Mpc. A factor of 2 in it would not matter here. */
const PRIMORDIAL_AMPLITUDE = 2.1e-9;
const PIVOT = 0.05;

export function flagEarlyTable(deck: Deck, keys: ZeldovichKeys, table: SpectrumTable, cosmology: Cosmology): void {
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

/** CAMB does not state the redshift, but its tables have their true amplitude, which falls as 1 / (1 + z). */
function redshiftFromAmplitude(keys: ZeldovichKeys, table: SpectrumTable, cosmology: Cosmology): number | undefined {
  if (!table.isFromCamb || keys.sigma_8 === undefined) return undefined;
  const primordial = (k: number): number =>
    2 * Math.PI * Math.PI * PRIMORDIAL_AMPLITUDE * k * pow(k / PIVOT, (keys.n_s ?? 1) - 1);
  const power = (k: number): number => table.at(k) * (table.kind === "transfer" ? primordial(k) : 1);
  const growth = Math.sqrt(topHatVariance(power, 8 / cosmology.parameters.h)) / keys.sigma_8;
  // In the matter era the growth factor is proportional to a.
  const redshift = (20 * cosmology.growth(1 / 20).factor) / growth - 1;
  // Still fainter, the table has been rescaled by hand.
  return redshift < RECOMBINATION_REDSHIFT ? redshift : undefined;
}
