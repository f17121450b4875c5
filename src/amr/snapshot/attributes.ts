/** A flat universe. Densities are today's, in units of the critical density. */
export interface CosmologyParameters {
  /** Baryons included. */
  readonly omegaMatter: number;
  readonly omegaBaryon: number;
  readonly omegaRadiation: number;
  /** H0 / (100 km/s/Mpc). */
  readonly h: number;
}

/** The ultraviolet background, for H I, He I and He II in that order. */
export interface UvRates {
  /** Photoionisations per second per atom. */
  readonly ionization: readonly [number, number, number];
  /** Photoheating in erg/s per atom. */
  readonly heating: readonly [number, number, number];
}

/** Plain facts that travel with a snapshot and are kept in its plotfile. Each is absent where it has no meaning. */
export interface Attributes {
  /** Names as astropy reads them, such as "Mpc". */
  readonly units?: { readonly length: string; readonly mass: string; readonly time: string };
  readonly scaleFactor?: number;
  readonly cosmology?: CosmologyParameters;
  /** Given if dark energy is no cosmological constant, as `cosmology` alone implies: w = w0 + wa (1 - a). */
  readonly darkEnergy?: { readonly w0: number; readonly wa: number };
  /** The input does not say how much of the matter is baryons. Its cosmology has none. */
  readonly baryonsUnknown?: boolean;
  /** Of the linear spectrum that the run began with: today's rms contrast in spheres of 8 / h Mpc, and n_s. */
  readonly primordial?: { readonly sigma8: number; readonly spectralIndex: number };
  /** An ideal gas of hydrogen, with this fraction of the mass, and helium. */
  readonly gas?: { readonly gamma: number; readonly hydrogenFraction: number };
  readonly uvRates?: UvRates;
  /** For the record: the numbers that a run's heating and reionisation were given, by their names in its deck. */
  readonly thermalHistory?: Readonly<Record<string, number>>;
  /** The field, or sum of fields, that is the density of all matter. */
  readonly matterField?: string;
  /** Whether level 0 has only parts of the domain, as in the plotfiles of the `regions` task. */
  readonly partial?: boolean;
  /** Absent if Cartesian. The axes are (r, z, theta) or (r, theta, phi), with angles in radians. */
  readonly coordinates?: "cylindrical" | "spherical";
  /** The field that says how much of each cell an embedded boundary cuts away. */
  readonly embeddedBoundary?: string;
  /** Whether the grid's nodes are moved from their regular places, as when it follows a terrain. */
  readonly movedNodes?: boolean;
  /** Where the file has its values, if not in cells. A cell then has the mean of those on its surface. */
  readonly averagedFrom?: "faces" | "edges" | "nodes";
  /** The input does not say which axes are periodic. Its geometry has them all periodic, which may be wrong. */
  readonly periodicityUnknown?: boolean;
  /** The input has only particles. Its grid serves to sort them, and is not one on which they were evolved. */
  readonly meshless?: boolean;
  /** The input is an array whose cell size nobody gave. Its geometry has cells of size 1. */
  readonly cellSizeUnknown?: boolean;
}

export const redshiftOf = ({ scaleFactor }: Attributes): number | undefined =>
  scaleFactor === undefined ? undefined : 1 / scaleFactor - 1;
