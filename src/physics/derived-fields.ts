import type { DerivedField, KernelField, MultiFab, Snapshot } from "../amr/index.ts";
import { log10 } from "../kernel/index.ts";
import { environmentOf, neutralHydrogen } from "./ionization.ts";
import { MPC_CM } from "./units.ts";

const MOMENTA = ["xmom", "ymom", "zmom"];

const squareSpeed = (cell: Float64Array): number =>
  (cell[1] * cell[1] + cell[2] * cell[2] + cell[3] * cell[3]) / (cell[0] * cell[0]);

const magnitude = (cell: Float64Array): number => Math.sqrt(cell[0] * cell[0] + cell[1] * cell[1] + cell[2] * cell[2]);

/** Adds those of Nyx's derived fields that follow from the snapshot's stored fields. */
export function withGasFields(snapshot: Snapshot): Snapshot {
  const { gas, units } = snapshot.attributes;
  const unit = (name: string): string => (units?.length === "Mpc" ? name : "");
  const storedUnit = (field: string): string => snapshot.fields.find(({ name }) => name === field)?.unit ?? "";
  const fields: DerivedField[] = [
    ...MOMENTA.map((momentum) => ({
      name: `${momentum[0]}_velocity`,
      unit: unit("km / s"),
      needs: ["density", momentum],
      value: (cell: Float64Array) => cell[1] / cell[0],
    })),
    {
      name: "magvel",
      unit: unit("km / s"),
      needs: ["density", ...MOMENTA],
      value: (cell) => Math.sqrt(squareSpeed(cell)),
    },
    { name: "eint_e", unit: unit("km2 / s2"), needs: ["density", "rho_e"], value: (cell) => cell[1] / cell[0] },
    {
      name: "eint_E",
      unit: unit("km2 / s2"),
      needs: ["density", ...MOMENTA, "rho_E"],
      value: (cell) => cell[4] / cell[0] - 0.5 * squareSpeed(cell),
    },
    { name: "maggrav", unit: storedUnit("grav_x"), needs: ["grav_x", "grav_y", "grav_z"], value: magnitude },
  ];
  if (gas) {
    const energyUnit = storedUnit("rho_e");
    const soundSpeed = (density: number, energy: number): number =>
      Math.sqrt((gas.gamma * (gas.gamma - 1) * Math.max(energy, 0)) / density);
    fields.push(
      { name: "pressure", unit: energyUnit, needs: ["rho_e"], value: (cell) => (gas.gamma - 1) * cell[0] },
      {
        name: "denvol",
        unit: unit("solMass"),
        needs: ["density"],
        value: (cell, { cellVolume }) => cell[0] * cellVolume,
      },
      {
        name: "kineng",
        unit: energyUnit,
        needs: ["density", ...MOMENTA],
        value: (cell) => 0.5 * cell[0] * squareSpeed(cell),
      },
      {
        name: "soundspeed",
        unit: unit("km / s"),
        needs: ["density", "rho_e"],
        value: (cell) => soundSpeed(cell[0], cell[1]),
      },
      {
        name: "MachNumber",
        unit: "",
        needs: ["density", ...MOMENTA, "rho_e"],
        value: (cell) => Math.sqrt(squareSpeed(cell)) / soundSpeed(cell[0], cell[4]),
      },
      { name: "logden", unit: "", needs: ["density"], value: (cell) => log10(cell[0]) },
      { name: "magmom", unit: storedUnit("xmom"), needs: MOMENTA, value: magnitude },
    );
  }
  return snapshot.withDerived([...fields, ...neutralHydrogenFields(snapshot)]);
}

/** In ionisation equilibrium, for a snapshot that has its own rates. */
function neutralHydrogenFields({ attributes: { gas, units, scaleFactor, uvRates } }: Snapshot): KernelField[] {
  if (!gas || !scaleFactor || !uvRates || units?.length !== "Mpc" || units.mass !== "solMass") return [];
  const needs = ["density", "Temp"];
  const atoms = ([density, temperature]: readonly MultiFab[]): MultiFab =>
    neutralHydrogen(density, temperature, environmentOf(gas, scaleFactor, uvRates));
  // Atoms per proper cm^2 in a comoving Mpc, so that the integral along a line is the column density.
  const column = (fields: readonly MultiFab[]): MultiFab => {
    const density = atoms(fields);
    const result = density.like({ components: ["column_HI"] });
    for (const fab of result.localFabs())
      fab.write().add(density.fab(fab.index).read(), fab.box, undefined, scaleFactor * MPC_CM);
    return result;
  };
  return [
    { name: "n_HI", unit: "1 / cm3", needs, compute: atoms },
    { name: "column_HI", unit: "1 / (cm2 Mpc)", needs, compute: column },
  ];
}
