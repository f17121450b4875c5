/** Units as astropy reads them: "a b2", or "a b2 / (c d3)". */

/** A unit, and the whole power that it is raised to. */
export type UnitPower = readonly [unit: string, power: number];

/** The product, with like factors joined. It is empty if it is a pure number, or if any unit is unknown, and so empty. */
export function multiplyUnits(...units: readonly UnitPower[]): string {
  const powers = new Map<string, number>();
  for (const [unit, power] of units) {
    if (unit === "") return "";
    for (const [part, text] of unit.split("/").entries()) {
      for (const [, name, digits] of text.matchAll(/([^\s()\d]+)(\d*)/g))
        powers.set(name, (powers.get(name) ?? 0) + (part === 0 ? power : -power) * Number(digits || 1));
    }
  }
  const factors = (sign: number): string[] =>
    [...powers].flatMap(([name, power]) => (sign * power > 0 ? name + (sign * power > 1 ? sign * power : "") : []));
  const above = factors(1).join(" ");
  const below = factors(-1);
  if (below.length === 0) return above;
  return `${above || 1} / ${below.length > 1 ? `(${below.join(" ")})` : below[0]}`;
}
