/** A table of the linear spectrum is of one cosmology, whether or not it says which. */
import { InputError } from "../errors.ts";
import { Deck } from "../io/index.ts";
import { type Member, overridesOf } from "./members.ts";

const COSMOLOGY_KEYS = ["nyx.comoving_OmM", "nyx.comoving_OmB", "nyx.comoving_h"];

interface Use {
  readonly member: string;
  readonly table: string;
  readonly cosmology: readonly number[];
}

function useOf(member: Member, path: string, overrides: readonly string[]): Use[] {
  try {
    const deck = Deck.load(path, [...overrides, ...overridesOf(member)]);
    if (!deck.has("ic.spectrum_file") || deck.boolean("ic.allow_spectrum_mismatch", false)) return [];
    const cosmology = COSMOLOGY_KEYS.map((key) => deck.number(key, 0));
    return [{ member: member.name, table: deck.string("ic.spectrum_file"), cosmology }];
  } catch (error) {
    // That member will fail by itself, and stop no other.
    if (error instanceof InputError) return [];
    throw error;
  }
}

/** `path` is the deck's, and `overrides` apply to all members. */
export function requireOwnSpectra(members: readonly Member[], path: string, overrides: readonly string[]): void {
  const firsts = new Map<string, Use>();
  for (const use of members.flatMap((member) => useOf(member, path, overrides))) {
    const first = firsts.get(use.table) ?? use;
    firsts.set(use.table, first);
    const key = COSMOLOGY_KEYS.find((_, n) => use.cosmology[n] !== first.cosmology[n]);
    if (key)
      throw new InputError(
        `the members ${first.member} and ${use.member} differ in ${key}, but both take their spectrum from ${use.table}; ` +
          "give each cosmology its own table in a column ic.spectrum_file. If this is meant, set ic.allow_spectrum_mismatch = 1",
      );
  }
}
