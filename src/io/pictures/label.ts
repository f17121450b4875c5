/** Labels as they are printed, in Unicode, so that they stay plain text in SVG and PNG alike. */

export const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";

const SYMBOLS: Readonly<Record<string, string>> = { solMass: "M☉", Angstrom: "Å" };

const raised = (power: string): string =>
  power.replace("-", "⁻").replace(/\d/g, (digit) => SUPERSCRIPTS[Number(digit)]);

/** From a unit as astropy reads it: "solMass / Mpc3" becomes "M☉/Mpc³", and "1 / cm3" becomes "cm⁻³". */
export function typesetUnit(unit: string): string {
  const factors = (text: string, isInverted: boolean): string =>
    text.replace(/\b([A-Za-z]+)(-?\d+(?![\w.]))?/g, (_, name: string, digits = "1") => {
      const power = isInverted ? -Number(digits) : Number(digits);
      return (Object.hasOwn(SYMBOLS, name) ? SYMBOLS[name] : name) + (power === 1 ? "" : raised(String(power)));
    });
  const below = /^1 ?\/ ?\(?([A-Za-z\d ]+)\)?$/.exec(unit)?.[1];
  return below ? factors(below, true) : factors(unit, false).replaceAll(" / ", "/");
}

/** For a formula of our own, such as "k^3 P / (2 pi^2)". A user's text, such as a field's name, is left alone. */
export const typesetFormula = (formula: string): string =>
  formula.replace(/\^(-?\d+)/g, (_, power) => raised(power)).replace(/\bpi\b/g, "π");

/** An axis's label. */
export const withUnit = (name: string, unit: string | undefined): string =>
  unit ? `${name} [${typesetUnit(unit)}]` : name;
