/** What is summed over a halo's cells, and the quantities that follow from those sums. */

/** The fields that a catalog measures. */
export interface Measured {
  /** The field that is searched, whose integral is the mass. */
  readonly field: string;
  readonly integrals: readonly string[];
  readonly means: readonly string[];
  /** The density that weights the means. */
  readonly weight: string;
}

/** The fields to multiply, such as one and its weight. The product is rounded in each cell, before it is summed. */
export type Integrand = readonly string[];

export interface Measures {
  /** The sum of value times cell volume. */
  readonly mass: number;
  /** By field, likewise. */
  readonly integrals: Readonly<Record<string, number>>;
  /** By field: the integral of its product with the weight, over that of the weight. Null where that is zero. */
  readonly means: Readonly<Record<string, number | null>>;
}

/** The fields that are integrated as they are, once each. */
const plainFields = ({ field, integrals, means, weight }: Measured): string[] => [
  ...new Set([field, ...integrals, ...(means.length > 0 ? [weight] : [])]),
];

/** Every field that is read, the one searched first. */
export const fieldsOf = (measured: Measured): string[] => [...new Set([...plainFields(measured), ...measured.means])];

/** The field that is searched comes first. */
export const integrandsOf = (measured: Measured): Integrand[] => [
  ...plainFields(measured).map((field): Integrand => [field]),
  ...measured.means.map((field): Integrand => [field, measured.weight]),
];

/** Gives a halo's measures from its integrals of `integrandsOf(measured)`. */
export function measurer(measured: Measured): (sums: readonly number[]) => Measures {
  const plain = plainFields(measured);
  const { integrals, means } = measured;
  const weightAt = plain.indexOf(measured.weight);
  return (sums) => ({
    mass: sums[0],
    integrals: byField(integrals, (field) => sums[plain.indexOf(field)]),
    means: byField(means, (_, n) => (sums[weightAt] === 0 ? null : sums[plain.length + n] / sums[weightAt])),
  });
}

const NONE = Object.freeze({});

const byField = <Value>(
  fields: readonly string[],
  value: (field: string, n: number) => Value,
): Record<string, Value> =>
  fields.length === 0 ? NONE : Object.fromEntries(fields.map((field, n) => [field, value(field, n)]));
