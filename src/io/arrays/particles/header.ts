/** What one HDF5 file of Gadget's or SWIFT's kind says of itself. MUSIC, monofonIC and Arepo write them too. */
import type * as H5 from "h5wasm/node";
import { type Attributes, perAxis, type RealVect } from "../../../amr/index.ts";
import { attributeOf, Hdf5Problem, isGroup, numbersOf } from "../hdf5-file.ts";

/** What a stored number is multiplied by, to give comoving Mpc, solar masses or peculiar km/s. */
export interface ParticleUnits {
  readonly length: number;
  readonly mass: number;
  readonly velocity: number;
}

/** Each is absent if the file does not state it. */
export interface StatedCosmology {
  readonly omegaMatter?: number;
  readonly omegaBaryon?: number;
  readonly h?: number;
  readonly darkEnergy?: Attributes["darkEnergy"];
}

/** What all the parts of a snapshot have in common. Lists are by particle type. */
export interface SharedHeader {
  readonly partCount: number;
  readonly totals: readonly number[];
  /** 0 where each particle has its own. */
  readonly massTable: readonly number[];
  readonly storedBoxSize: RealVect;
  readonly redshift: number;
  readonly cosmology: StatedCosmology;
  readonly units: ParticleUnits;
  /** Gadget's own header has no units. Lengths may then be in kpc/h, although `units` has Mpc/h. */
  readonly isLengthUnitStated: boolean;
}

const MPC_CM = 3.0856775815e24;
const SOLAR_MASS_G = 1.98841e33;
const KM_CM = 1e5;

const SWIFT_LENGTH = "Unit length in cgs (U_L)";

/** A flat universe's Omegas, typed to three digits, add up to 1 within this. */
const FLATNESS = 2e-3;

export function isParticleFile(root: H5.File): boolean {
  const header = root.keys().includes("Header") ? root.get("Header") : null;
  return isGroup(header) && "NumPart_ThisFile" in header.attrs;
}

/** `counts` are of this part's particles, by type. */
export function readHeader(root: H5.File): { shared: SharedHeader; counts: number[] } {
  const header = root.get("Header") as H5.Group;
  const types = attributeOf(header, "NumPart_ThisFile").length;
  const counts = numbersOf(header, "NumPart_ThisFile", types);
  const highWords = numbersOf(header, "NumPart_Total_HighWord", types, 0);
  // Some codes write the whole count in the low word, and the high word as well.
  const totals = numbersOf(header, "NumPart_Total", types).map((low, type) =>
    low < 2 ** 32 ? low + 2 ** 32 * highWords[type] : low,
  );
  const [partCount] = numbersOf(header, "NumFilesPerSnapshot", 1, 1);
  if (![...counts, ...totals, partCount - 1].every((count) => Number.isSafeInteger(count) && count >= 0))
    throw new Hdf5Problem("its header has a count of particles or files that is negative, or not a whole number");
  const sides = numbersOf(header, "BoxSize", attributeOf(header, "BoxSize").length === 3 ? 3 : 1);
  if (!sides.every((side) => side > 0))
    throw new Hdf5Problem(`its BoxSize is ${sides}; only a periodic box can be read`);
  const [redshift] = numbersOf(header, "Redshift", 1);
  if (!(redshift > -1)) throw new Hdf5Problem(`its redshift is ${redshift}; expected more than -1`);

  const find = finderIn(root);
  if ([find("ComovingIntegrationOn"), find("Cosmological run")].includes(0))
    throw new Hdf5Problem("it is of a run without expansion, and only cosmological ones can be read");
  const conventions = find(SWIFT_LENGTH) === undefined ? gadgetConventions(find, redshift) : swiftConventions(find);
  checkCosmology(conventions.cosmology, find("OmegaLambda", "Omega_lambda"));
  const shared = {
    partCount,
    totals,
    massTable: numbersOf(header, "MassTable", types, 0),
    storedBoxSize: perAxis((axis) => sides[axis % sides.length]),
    redshift,
    ...conventions,
    cosmology: { ...conventions.cosmology, ...darkEnergyOf(find) },
  };
  return { shared, counts };
}

/** Gives the number in the first of some attributes that the file has. */
type Finder = (...names: string[]) => number | undefined;
type Conventions = Pick<SharedHeader, "cosmology" | "units" | "isLengthUnitStated">;

/** Codes differ in which of these groups they put a fact in. */
function finderIn(root: H5.File): Finder {
  const present = ["Header", "Cosmology", "Units", "Parameters"].filter((name) => root.keys().includes(name));
  const groups = present.map((name) => root.get(name)).filter(isGroup);
  const holders = groups.map((group) => ({ group, names: Object.keys(group.attrs) }));
  return (...names) => {
    for (const name of names) {
      const holder = holders.find((candidate) => candidate.names.includes(name));
      if (holder) return numbersOf(holder.group, name, 1)[0];
    }
    return undefined;
  };
}

/** Lengths and masses are over h, and a velocity is the peculiar one over sqrt(a). */
function gadgetConventions(find: Finder, redshift: number): Conventions {
  const a = 1 / (1 + redshift);
  const time = find("Time") ?? a;
  if (Math.abs(time / a - 1) > 1e-3)
    throw new Hdf5Problem(
      `its Time, ${time}, is not the scale factor at its Redshift, ${redshift}; is it cosmological?`,
    );
  const hubbleParam = find("HubbleParam");
  if (!hubbleParam) throw new Hdf5Problem("its header has no HubbleParam, which Gadget's units depend on");
  const length = unitIn(find("UnitLength_in_cm"), MPC_CM);
  const mass = unitIn(find("UnitMass_in_g"), SOLAR_MASS_G) ?? 1e10;
  const velocity = unitIn(find("UnitVelocity_in_cm_per_s"), KM_CM) ?? 1;
  // Gadget-4 can leave h out of its units: HubbleParam is then 1, and Hubble has H0.
  const hubble = length === undefined ? undefined : find("Hubble");
  const h = hubble === undefined ? hubbleParam : hubbleParam * ((hubble * velocity) / (100 * (length as number)));
  return {
    cosmology: {
      omegaMatter: find("Omega0"),
      omegaBaryon: find("OmegaBaryon") || undefined,
      h,
    },
    units: { length: (length ?? 1) / hubbleParam, mass: mass / hubbleParam, velocity: velocity * Math.sqrt(a) },
    isLengthUnitStated: length !== undefined,
  };
}

/** There is no factor of h, and velocities are peculiar. */
function swiftConventions(find: Finder): Conventions {
  const [centimetres, grams, seconds] = [SWIFT_LENGTH, "Unit mass in cgs (U_M)", "Unit time in cgs (U_t)"].map(
    (name) => {
      const value = find(name);
      if (!value) throw new Hdf5Problem(`/Units lacks "${name}"`);
      return value;
    },
  );
  const omegaBaryon = find("Omega_b", "OmegaBaryon");
  const cold = find("Omega_cdm");
  const omegaMatter =
    cold === undefined ? find("Omega_m", "Omega0") : cold + (omegaBaryon ?? 0) + (find("Omega_nu_0") ?? 0);
  return {
    cosmology: { omegaMatter, omegaBaryon: omegaBaryon || undefined, h: find("h", "HubbleParam") },
    units: {
      length: unitIn(centimetres, MPC_CM) as number,
      mass: unitIn(grams, SOLAR_MASS_G) as number,
      velocity: unitIn(centimetres / seconds, KM_CM) as number,
    },
    isLengthUnitStated: true,
  };
}

function darkEnergyOf(find: Finder): Pick<StatedCosmology, "darkEnergy"> {
  const w0 = find("w_0", "w0") ?? -1;
  const wa = find("w_a", "wa") ?? 0;
  return w0 === -1 && wa === 0 ? {} : { darkEnergy: { w0, wa } };
}

/** Codes round the parsec and the Sun's mass differently. A unit within 0.1% of a power of ten of ours means that power. */
function unitIn(cgs: number | undefined, ours: number): number | undefined {
  if (cgs === undefined) return undefined;
  if (!(cgs > 0)) throw new Hdf5Problem(`one of its units is ${cgs}; expected a positive number`);
  const rounded = (cgs / ours).toExponential(2);
  return rounded.startsWith("1.00e") && Math.abs(cgs / ours / Number(rounded) - 1) < 1e-3
    ? Number(rounded)
    : cgs / ours;
}

function checkCosmology({ omegaMatter, omegaBaryon = 0, h }: StatedCosmology, omegaLambda: number | undefined): void {
  if (h !== undefined && !(h > 0 && h <= 5))
    throw new Hdf5Problem(`its header has h = ${h}; expected H0 in units of 100 km/s/Mpc, such as 0.7`);
  if (omegaMatter === undefined) return;
  if (!(omegaMatter > 0 && omegaBaryon >= 0 && omegaBaryon <= omegaMatter))
    throw new Hdf5Problem(
      `its header has Omega_m = ${omegaMatter} and Omega_b = ${omegaBaryon}; expected Omega_m above 0, and Omega_b from 0 to Omega_m`,
    );
  if (omegaLambda !== undefined && Math.abs(omegaMatter + omegaLambda - 1) > FLATNESS)
    throw new Hdf5Problem(
      `Omega_m + Omega_Lambda is ${omegaMatter + omegaLambda}, and only a flat universe can be read`,
    );
}
