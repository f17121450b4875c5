/**
 * Baryons and dark matter with contrasts of their own. Without pressure both fall alike, so the linear equations have two
 * lasting solutions: the mean contrast, weighted by mass, grows as D, and the difference of the two stays constant.
 * Scaling a late table back along these makes the run arrive at that table.
 */
import type { Deck } from "../../../../src/io/index.ts";
import { type Cosmology, readSpectrumTable } from "../../../../src/physics/index.ts";
import type { IcKeys } from "../../keys.ts";
import { flagWrongRedshift } from "./early-spectrum.ts";
import type { Bias } from "./flow.ts";
import { statedRedshift } from "./linear-power.ts";

/** As multiples of the table's contrast of all matter, which also counts any massive neutrinos, scaled back by D. */
export interface Species {
  readonly growing: Bias;
  readonly darkMatter: Bias;
  readonly baryons: Bias;
}

/** At the scale factor `start`. Undefined in a dry run that lacks the table. */
export function readSpecies(deck: Deck, keys: IcKeys, cosmology: Cosmology, start: number): Species | undefined {
  if (keys.spectrum_file === undefined)
    throw deck.error(
      "ic.separate_baryons",
      "it needs a table of CAMB's or CLASS's transfer functions in ic.spectrum_file",
    );
  const path = deck.fileIfPresent("ic.spectrum_file");
  if (path === undefined) return undefined;
  const { omegaMatter, omegaBaryon, h } = cosmology.parameters;
  const table = readSpectrumTable(path, h);
  if (!table.species) {
    throw deck.error(
      "ic.spectrum_file",
      `ic.separate_baryons needs the transfer functions of both species, and this ${table.kind === "power" ? "is a table of power" : "table lacks one"}; ` +
        "give CAMB's with the columns CDM and baryon, or CLASS's with d_cdm and d_b",
    );
  }
  const redshift = statedRedshift(deck, keys, table, "ic.separate_baryons depends on it, so set ic.spectrum_z");
  flagWrongRedshift(deck, keys, table, cosmology, redshift);
  const { cold, baryons } = table.species;
  const share = omegaBaryon / omegaMatter;
  const growth = cosmology.growth(1 / (1 + redshift)).factor / cosmology.growth(start).factor;
  const growing = (k: number): number => share * baryons(k) + (1 - share) * cold(k);
  const difference = (k: number): number => growth * (baryons(k) - cold(k));
  return {
    growing,
    darkMatter: (k) => growing(k) - share * difference(k),
    baryons: (k) => growing(k) + (1 - share) * difference(k),
  };
}
