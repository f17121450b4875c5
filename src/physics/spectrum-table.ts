/** The linear matter spectrum from the text files of CAMB and CLASS. Both give k in h/Mpc, and P in (Mpc/h)^3. */
import { InputError } from "../errors.ts";
import { parseReal, readNumberTable } from "../io/index.ts";
import { exp, log } from "../kernel/index.ts";

export interface SpectrumTable {
  /** A transfer function still has to be multiplied by the primordial spectrum, and has no amplitude of use. */
  readonly kind: "power" | "transfer";
  /** CLASS states it, and CAMB does not. */
  readonly redshift: number | undefined;
  /** From a comment `Omega_m = 0.31, Omega_b = 0.049, h = 0.675`, which CAMB and CLASS themselves do not write. */
  readonly cosmology: Readonly<Record<"Omega_m" | "Omega_b" | "h", number | undefined>>;
  /** Whether it has CAMB's titles, and so presumably the amplitude that CAMB gave it. */
  readonly isFromCamb: boolean;
  /** The first and last k, in 1/Mpc. */
  readonly range: readonly [number, number];
  /** At k in 1/Mpc: P in Mpc^3, or T^2 where T is constant on the largest scales. Zero outside the range. */
  at(k: number): number;
  /** If the table has both: each one's transfer function over that of all matter, within the range. */
  readonly species?: Readonly<Record<"cold" | "baryons", (k: number) => number>>;
}

/**
 * The titles of the transfer function of all matter, best first, and the power of k that turns its square into T^2.
 * CAMB's is the contrast over k^2, and so is CLASS's under `format = camb`; CLASS's own is the contrast.
 */
const MATTER_COLUMNS = [
  { title: "total", slope: 0 },
  { title: "-T_tot/k2", slope: 0 },
  { title: "d_m", slope: -4 },
  { title: "d_tot", slope: -4 },
];

/** The titles of cold dark matter and baryons. Each pair is in the same form as its table's total. */
const SPECIES_COLUMNS = [
  ["CDM", "baryon"],
  ["-T_cdm/k2", "-T_b/k2"],
  ["d_cdm", "d_b"],
];

/** Older versions of CAMB write no titles, and so many columns: k, cold dark matter, baryons, and seventh all matter. */
const UNTITLED_WIDTHS = [7, 13];

/** The titles of a transfer function, and of the dimensionless power k^3 P / 2 pi^2. */
const NOT_POWER = /^(T(k|\(k\))?|transfer|\\?(delta|Δ).*)$/i;

const FEWEST_ROWS = 4;

/** CLASS numbers its titles, and some have spaces: `1:k (h/Mpc)  2:d_g`. */
function titlesIn(heading: readonly string[]): string[] | undefined {
  const line = heading.findLast((text) => /^(1:)?k/.test(text));
  return line?.startsWith("1:") ? line.split(/(?:^|\s+)\d+:/).slice(1) : line?.split(/[\s,;]+/);
}

function cosmologyIn(heading: readonly string[]): SpectrumTable["cosmology"] {
  const line = heading.find((text) => /^Omega_m ?=/.test(text)) ?? "";
  const stated = (name: string): number | undefined =>
    parseReal(new RegExp(`(?:^|[,;] ?)${name} ?= ?([^\\s,;]+)`).exec(line)?.[1] ?? "");
  return { Omega_m: stated("Omega_m"), Omega_b: stated("Omega_b"), h: stated("h") };
}

export function readSpectrumTable(path: string, h: number): SpectrumTable {
  const { heading, rows } = readNumberTable(path, "the spectrum");
  if (rows.length < FEWEST_ROWS)
    throw new InputError(`${path}: a spectrum needs at least ${FEWEST_ROWS} rows, and this has ${rows.length}`);
  const titles = titlesIn(heading);
  if (heading.some((line) => /^(1:)?k\W+(in )?(1 ?\/ ?Mpc|Mpc\W+1)/i.test(line)))
    throw new InputError(
      `${path}: its k is in 1/Mpc; give k in h/Mpc and P in (Mpc/h)^3, as CAMB and CLASS write them`,
    );
  const width = rows[0].values.length;
  if (width === 2 && titles?.length === 2 && NOT_POWER.test(titles[1]))
    throw new InputError(
      `${path}: its second column is titled ${titles[1]}; a table of two columns must be k and P(k)`,
    );
  const matter = MATTER_COLUMNS.find(({ title }) => titles?.includes(title));
  if (matter && titles?.length !== width) {
    throw rows[0].error(
      `there are ${titles?.length} titles over ${width} columns, so which column is ${matter.title} cannot be told; ` +
        "remove the titles that have no column, or give a table of power",
    );
  }
  if (width !== 2 && !matter && (titles || !UNTITLED_WIDTHS.includes(width))) {
    const known = MATTER_COLUMNS.map(({ title }) => title).join(", ");
    throw rows[0].error(`expected k and P, or transfer functions with a column titled one of ${known}`);
  }
  const kind = width === 2 ? "power" : "transfer";
  const column = kind === "power" ? 1 : matter ? (titles?.indexOf(matter.title) as number) : 6;
  const x = rows.map(({ values }) => log(h * values[0]));
  for (const [n, { values, error }] of rows.entries()) {
    if (values.length !== width) throw error(`this row has ${values.length} values, and the first has ${width}`);
    if (!(Number.isFinite(x[n]) && (n === 0 || x[n] > x[n - 1])))
      throw error("k must be positive and rise from row to row; give the table of one redshift");
    if (kind === "power" ? values[column] <= 0 : values[column] === 0)
      throw error(`the ${kind} is ${values[column]}, which has no logarithm to interpolate`);
  }
  const y = rows.map(({ values }, n) =>
    kind === "power"
      ? log(values[column]) - 3 * log(h)
      : 2 * log(Math.abs(values[column])) + (matter?.slope ?? 0) * x[n],
  );
  const spline = naturalSpline(x, y);
  const range = [h * rows[0].values[0], h * rows[rows.length - 1].values[0]] as const;
  const places = titles ? SPECIES_COLUMNS.map((pair) => pair.map((title) => titles.indexOf(title))) : [[1, 2]];
  const pair = kind === "transfer" ? places.find((found) => !found.includes(-1)) : undefined;
  const overTotal = (place: number): ((k: number) => number) => {
    const ratios = rows.map(({ values }) => values[place] / values[column]);
    const ratio = naturalSpline(x, ratios);
    return (k) => ratio(log(k));
  };
  return {
    kind,
    species: pair && { cold: overTotal(pair[0]), baryons: overTotal(pair[1]) },
    redshift: parseReal(/at redshift z=(\S+)/.exec(heading.join("\n"))?.[1] ?? ""),
    cosmology: cosmologyIn(heading),
    isFromCamb: titles?.[0] === "k/h",
    range,
    at: (k) => (k >= range[0] && k <= range[1] ? exp(spline(log(k))) : 0),
  };
}

/** The cubic through the points, with no curvature at the ends. Straight lines would flatten the acoustic peaks. */
function naturalSpline(x: readonly number[], y: readonly number[]): (at: number) => number {
  const last = x.length - 1;
  const curvature = new Float64Array(x.length);
  const factor = new Float64Array(x.length);
  for (let n = 1; n < last; n++) {
    const below = x[n] - x[n - 1];
    const above = x[n + 1] - x[n];
    const pivot = 2 * (below + above) - below * factor[n - 1];
    factor[n] = above / pivot;
    curvature[n] = (6 * ((y[n + 1] - y[n]) / above - (y[n] - y[n - 1]) / below) - below * curvature[n - 1]) / pivot;
  }
  for (let n = last - 1; n > 0; n--) curvature[n] -= factor[n] * curvature[n + 1];
  return (at) => {
    let lo = 0;
    for (let hi = last; hi - lo > 1; ) {
      const middle = (lo + hi) >> 1;
      if (x[middle] > at) hi = middle;
      else lo = middle;
    }
    const step = x[lo + 1] - x[lo];
    const t = (at - x[lo]) / step;
    const bend = (2 - t) * curvature[lo] + (1 + t) * curvature[lo + 1];
    return y[lo] + t * (y[lo + 1] - y[lo]) - (step * step * t * (1 - t) * bend) / 6;
  };
}
