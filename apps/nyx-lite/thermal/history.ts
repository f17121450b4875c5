/** The keys of the gas's thermal history, and when each begins to matter. */
import type { UvRates } from "../../../src/amr/index.ts";
import { type Parameters, parseReal } from "../../../src/io/index.ts";
import type { NyxKeys } from "../keys.ts";

const HISTORY_KEYS = [
  "uvb_density_A",
  "uvb_density_B",
  "reionization_zHI_flash",
  "reionization_zHeII_flash",
  "reionization_T_zHI",
  "reionization_T_zHeII",
] as const;

export const thermalHistoryOf = (keys: NyxKeys): Record<string, number> =>
  Object.fromEntries(HISTORY_KEYS.map((key) => [key, keys[key]]));

/**
 * Whether each thermal key has acted by a checkpoint's scale factor, in this run or in the one that wrote it. `rates` are
 * each run's background then. One that is still dark is taken to have been dark before; unknown rates count as lit.
 */
export function actedThermalKeys(
  scaleFactor: number,
  now: { readonly keys: NyxKeys; readonly rates: UvRates | undefined },
  earlier: { readonly deck: Parameters; readonly rates: UvRates | undefined },
): Record<string, boolean> {
  const isLit = (...species: number[]): boolean =>
    [now, earlier].some(({ rates }) => !rates || species.some((n) => rates.ionization[n] > 0 || rates.heating[n] > 0));
  const hasFlashed = (key: "reionization_zHI_flash" | "reionization_zHeII_flash"): boolean => {
    // A value that is an expression is not known here, and so counts as past.
    const before = parseReal(earlier.deck[`nyx.${key}`]?.[0] ?? "-1") ?? Infinity;
    return [now.keys[key], before].some((redshift) => redshift > 0 && redshift >= 1 / scaleFactor - 1);
  };
  const hydrogen = hasFlashed("reionization_zHI_flash");
  const helium = hasFlashed("reionization_zHeII_flash");
  return {
    "nyx.uvb_rates_file": isLit(0, 1, 2),
    "nyx.uvb_density_A": isLit(0, 1, 2),
    "nyx.uvb_density_B": isLit(0, 1, 2),
    // Until its flash a species feels no background, so the flash's redshift acts as soon as that is lit.
    "nyx.reionization_zHI_flash": hydrogen || isLit(0, 1),
    "nyx.reionization_zHeII_flash": helium || isLit(2),
    "nyx.reionization_T_zHI": hydrogen,
    "nyx.reionization_T_zHeII": helium,
  };
}
