/** A measured history of the mean flux, as the target of a rescaling. */
import { InputError } from "../../../src/errors.ts";
import { readNumberColumns } from "../../../src/io/index.ts";
import { exp, log } from "../../../src/kernel/index.ts";

/** In ln(1 + z). A snapshot at z = 2.9999 still counts as at a table's end of 3. */
const REACH = 1e-4;

/** Gives tau_eff at a redshift: a power law of 1 + z between two rows, and an error beyond the last. */
export function openFluxTable(path: string): (redshift: number) => number {
  const { names, columns } = readNumberColumns(path, "the table of mean fluxes");
  const column = (...titles: string[]): readonly number[] | undefined =>
    columns[names.findIndex((name) => titles.includes(name.toLowerCase()))];
  const redshifts = column("z", "redshift");
  const depths = column("tau_eff") ?? column("mean_flux")?.map((flux) => -log(flux));
  if (!redshifts || !depths) {
    const found = names.length > 0 ? `it has ${names.join(", ")}` : "it has no line of titles, one for each column";
    throw new InputError(`${path}: this needs a column z, and a column mean_flux or tau_eff; ${found}`);
  }
  const rows = redshifts.map((z, n) => ({ z, x: log(1 + z), y: log(depths[n]) })).sort((a, b) => a.z - b.z);
  for (const [n, { z, x, y }] of rows.entries()) {
    if (!Number.isFinite(x + y))
      throw new InputError(`${path}: at z = ${z}, the mean flux must be above 0 and below 1, and tau_eff above 0`);
    if (z === rows[n - 1]?.z) throw new InputError(`${path}: it has two rows for z = ${z}`);
  }
  const first = rows[0];
  const last = rows[rows.length - 1];
  return (redshift) => {
    const x = log(1 + redshift);
    if (x < first.x - REACH || x > last.x + REACH) {
      throw new InputError(
        `${path} has mean fluxes from z = ${first.z} to ${last.z}, and does not reach z = ${Number(redshift.toFixed(3))}`,
      );
    }
    const next = rows.findIndex((row) => row.x > x);
    if (next <= 0) return exp((next === 0 ? first : last).y);
    const below = rows[next - 1];
    const above = rows[next];
    return exp(below.y + ((x - below.x) / (above.x - below.x)) * (above.y - below.y));
  };
}
