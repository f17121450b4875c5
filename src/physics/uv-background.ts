/** The ultraviolet background against redshift: from a TREECOOL table, or built in. */
import { perAxis as perSpecies, type UvRates } from "../amr/index.ts";
import { InputError } from "../errors.ts";
import { readNumberTable } from "../io/index.ts";
import { exp, log, log10, polynomial, pow } from "../kernel/index.ts";

export type UvBackground = (redshift: number) => UvRates;

const ratesFrom = (column: (index: number) => number): UvRates => ({
  ionization: perSpecies(column),
  heating: perSpecies((species) => column(3 + species)),
});

/** Rows of log10(1 + z), three photoionisation rates and three heating rates. */
export function readTreecool(path: string): (readonly number[])[] {
  const { heading, rows } = readNumberTable(path, "the TREECOOL table");
  for (const [n, { values, error }] of rows.entries()) {
    if (values.length !== 7)
      throw error(`a TREECOOL row is log10(1+z) and six rates, but this has ${values.length} values`);
    const negative = values.slice(1).find((rate) => rate < 0);
    if (negative !== undefined) throw error(`${negative} is not a rate of zero or more`);
    if (n > 0 && values[0] <= rows[n - 1].values[0]) throw error("log10(1+z) must rise from row to row");
  }
  if (rows.length < 2)
    throw new InputError(`${path}: a TREECOOL table needs at least two rows, and this has ${rows.length}`);
  // No background shines at z = 100, and nothing does before recombination.
  const lit = rows.filter(({ values }) => values[0] > 2 && values.slice(1).some((rate) => rate > 0));
  const isTitledZ = heading.some((line) => /^(z|redshift)([\s,;]+[^\s,;]+){6}$/i.test(line));
  if (isTitledZ || lit.length > 1 || lit[0]?.values[0] > 3.1)
    throw (lit.at(-1) ?? rows[0]).error("the first column must be log10(1+z), and this seems to be z itself");
  const table = rows.map(({ values }) => values);
  requirePhysicalRates(path, table);
  return table;
}

/** In 1/s: ten million times the cosmic rate of hydrogen at its greatest. */
const MOST_IONIZATION = 1e-5;
/** In erg: more than an electron's rest energy. An ultraviolet photon leaves about 1e-11. */
const MOST_HEAT_PER_IONIZATION = 1e-6;

/** Tables are also published in units of 1e-12 / s or of eV, and with each species' two rates side by side. */
function requirePhysicalRates(path: string, rows: readonly (readonly number[])[]): void {
  const { ionization, heating } = ratesFrom((column) => rows.reduce((most, row) => Math.max(most, row[column + 1]), 0));
  const columns =
    "after log10(1+z) come the photoionisation rates of H I, He I and He II in 1/s, and then their heating rates in erg/s";
  for (const [n, species] of ["H I", "He I", "He II"].entries()) {
    if (ionization[n] > MOST_IONIZATION)
      throw new InputError(`${path}: it ionises ${species} ${ionization[n].toPrecision(2)} times a second; ${columns}`);
    const heat = heating[n] / ionization[n];
    if (ionization[n] > 0 && heat > MOST_HEAT_PER_IONIZATION)
      throw new InputError(
        `${path}: it gives ${heat.toPrecision(2)} erg for each ionisation of ${species}; ${columns}`,
      );
  }
}

/** A first column that is rounded to four places still reaches the redshift that it stands for. */
const ROUNDING = 1e-4;
/** A table whose last H I rate is below this part of its greatest has followed the background to its beginning. */
const FADED = 0.25;

/** A TREECOOL table's background, which is an error at any redshift that the table says nothing about. */
export function openTreecool(path: string, cure = "give a table that does"): UvBackground {
  const rows = readTreecool(path);
  const first = rows[0];
  const last = rows[rows.length - 1];
  const hasFaded = last[1] <= FADED * rows.reduce((most, row) => Math.max(most, row[1]), 0);
  const background = tabulatedBackground(rows);
  return (redshift) => {
    const x = log10(1 + redshift);
    if (x >= first[0] - ROUNDING && (hasFaded || x < last[0])) return background(redshift);
    if (x >= last[0] && x <= last[0] + ROUNDING) return ratesFrom((column) => last[column + 1]);
    const [from, to, asked] = [first[0], last[0], x].map((end) => Number((pow(10, end) - 1).toFixed(3)));
    throw new InputError(`${path} has rates from z = ${from} to ${to}, and does not reach z = ${asked}; ${cure}`);
  };
}

/** Linear in log10(1 + z). There is no background at or beyond the last row; below the first, that row holds. */
export function tabulatedBackground(rows: readonly (readonly number[])[]): UvBackground {
  return (redshift) => {
    const x = Math.max(log10(1 + redshift), rows[0][0]);
    const next = rows.findIndex((row) => row[0] > x);
    if (next < 0) return ratesFrom(() => 0);
    const below = rows[next - 1];
    const above = rows[next];
    const fraction = (x - below[0]) / (above[0] - below[0]);
    return ratesFrom((column) => below[column + 1] + fraction * (above[column + 1] - below[column + 1]));
  };
}

interface Fit {
  /** The redshifts at which the species' reionisation ends and begins. */
  readonly era: readonly [number, number];
  /** ln(rate) after reionisation, as a polynomial in ln(1 + z). */
  readonly after: readonly number[];
  /** [p, w, q]: a distance d in redshift before the end, ln(rate) is lower by p ln(1 + (d/w)^2) + q d^2. */
  readonly during?: readonly [number, number, number];
}

const HYDROGEN = [8.3, 12.7] as const;
const HELIUM = [3, 7.25] as const;

const FITS: readonly Fit[] = [
  {
    era: HYDROGEN,
    after: [-30.3733, 1.3644, 15.9802, -28.8498, 19.8174, -6.0134, 0.6403],
    during: [0.8851, 0.0294, 0.1093],
  },
  {
    era: HYDROGEN,
    after: [-31.0109, 2.2974, 12.3159, -22.2618, 14.2105, -3.8259, 0.3288],
    during: [0.9044, 0.0342, 0.1095],
  },
  { era: HELIUM, after: [-36.7352, 3.2902, 4.0792, -4.1873, 0.4763], during: [0.4055, 0.0071, 0.3133] },
  {
    era: HYDROGEN,
    after: [-56.182, 1.6713, 14.7597, -26.6968, 17.9902, -5.2909, 0.5353],
    during: [0.7193, 0.03, 0.0852],
  },
  { era: HYDROGEN, after: [-55.9823, 2.4466, 10.302, -17.313, 9.174, -1.62, -0.0151] },
  { era: HELIUM, after: [-60.5667, 3.182, 3.2512, -3.2599, 0.2109], during: [0.3526, 0.015, 0.2759] },
];

/**
 * A least-squares fit to `TREECOOL_middle`, the rates that Nyx publishes for its Lyman-alpha runs. Once a species is
 * reionised its rates are within 14% of the table (8% for z from 2 to 6, and 2.5% for He II). While it is being
 * reionised the median error is 9%; single rows at the ends of that era are off by up to a factor of 2.6.
 */
export const builtInBackground: UvBackground = (redshift) =>
  ratesFrom((column) => {
    const { era, after, during } = FITS[column];
    const settled = polynomial(log(1 + Math.min(Math.max(redshift, 0), era[0])), after);
    const d = redshift - era[0];
    if (d <= 0) return exp(settled);
    if (!during || redshift >= era[1]) return 0;
    const [p, w, q] = during;
    return exp(settled - p * log(1 + (d * d) / (w * w)) - q * d * d);
  });
