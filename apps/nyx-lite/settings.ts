/** Reads a deck into what a run of nyx-lite needs, and refuses combinations that make no sense. */
import { AXES, type Geometry } from "../../src/amr/index.ts";
import type { Deck } from "../../src/io/index.ts";
import { Expansion } from "./expansion.ts";
import { type NyxKeys, nyxKeys, particleKeys } from "./keys.ts";
import { refuseUnsupportedKeys } from "./unsupported-keys.ts";

export type ProblemName = NonNullable<NyxKeys["problem"]>;

export interface Settings {
  readonly keys: NyxKeys;
  readonly problem: ProblemName;
  readonly hasGas: boolean;
  readonly hasParticles: boolean;
  readonly hasGravity: boolean;
  /** How heating and cooling are coupled to the hydrodynamics, if they are on. */
  readonly cooling: "strang" | "sdc" | undefined;
  readonly hydrogenFraction: number;
  readonly particleCfl: number;
  /** Nyx's code for each face of the domain. */
  readonly boundaries: Readonly<Record<"lo" | "hi", readonly number[]>>;
  readonly expansion: Expansion;
}

const WITH_PARTICLES: readonly ProblemName[] = ["lya", "santa-barbara", "pancake", "particle-test"];

/** Whether the initial matter is drawn from a spectrum. */
export const isPerturbed = ({ particle_init_type: type }: NyxKeys): boolean => type === "Zeldovich" || type === "2LPT";

export function readSettings(deck: Deck, geometry: Geometry): Settings {
  refuseUnsupportedKeys(deck);
  const keys = deck.read("nyx", nyxKeys);
  const problem = keys.problem ?? inferProblem(deck, keys);
  const hasParticles = WITH_PARTICLES.includes(problem);
  const hasGravity = keys.do_grav ?? hasParticles;
  const cools = keys.do_hydro && (keys.heat_cool_type === undefined ? problem === "lya" : keys.heat_cool_type > 0);
  const refuseIf = (wrong: boolean, key: string, cure: string): void => {
    if (wrong) throw deck.error(key, cure);
  };

  const [dx, dy, dz] = geometry.cellSize;
  const isCubic = Math.abs(dy / dx - 1) < 1e-10 && Math.abs(dz / dx - 1) < 1e-10;
  refuseIf(!isCubic, "amr.n_cell", `cells must be cubes, but with geometry.prob_hi these are ${dx} x ${dy} x ${dz}`);
  refuseIf(
    (keys.do_dm_particles ?? hasParticles) !== hasParticles,
    "nyx.do_dm_particles",
    `the ${problem} problem needs ${Number(hasParticles)}`,
  );
  refuseIf(!keys.do_hydro && !hasParticles, "nyx.do_hydro", `the ${problem} problem has nothing but gas to evolve`);
  refuseIf(
    (hasGravity || hasParticles) && geometry.periodic.includes(false),
    "geometry.is_periodic",
    "gravity and particles need a periodic box: 1 1 1",
  );
  refuseIf(
    keys.comoving_OmB > keys.comoving_OmM,
    "nyx.comoving_OmB",
    "baryons are part of nyx.comoving_OmM, and cannot exceed it",
  );
  refuseIf(
    keys.comoving_OmM === 0 && keys.comoving_h > 0,
    "nyx.comoving_OmM",
    "an expanding universe needs some matter",
  );
  const isStatic = problem === "particle-test";
  const isCosmological = cools || (hasParticles && !isStatic);
  refuseIf(
    isStatic && keys.comoving_h > 0,
    "nyx.comoving_h",
    "the particle-test problem has no expansion; set it to 0",
  );
  refuseIf(
    isCosmological && keys.comoving_h === 0,
    "nyx.comoving_h",
    "a cosmological run needs an expanding universe, such as 0.7",
  );
  if (keys.do_hydro && isCosmological) {
    const isValid = keys.comoving_OmB > 0 && keys.comoving_OmB < keys.comoving_OmM;
    refuseIf(
      !isValid,
      "nyx.comoving_OmB",
      "gas needs a value between 0 and nyx.comoving_OmM; for dark matter alone set nyx.do_hydro = 0",
    );
    refuseIf(
      hasParticles && !keys.do_santa_barbara,
      "nyx.do_santa_barbara",
      "the gas is made from the particles; set it to 1",
    );
  }
  refuseIf(
    cools && keys.strang_split === keys.sdc_split,
    "nyx.strang_split",
    "exactly one of it and nyx.sdc_split must be 1",
  );
  refuseIf(
    keys.add_ext_src && !cools && !keys.heat_cool_type,
    "nyx.add_ext_src",
    "nyx-lite has no external source terms but heating and cooling; set it to 0",
  );
  const hydrogenFraction = keys.h_species ?? 1 - (keys.he_species ?? 0.24);
  refuseIf(
    Math.abs(hydrogenFraction + (keys.he_species ?? 1 - hydrogenFraction) - 1) > 1e-6,
    "nyx.he_species",
    "it and nyx.h_species must sum to 1",
  );

  return {
    keys,
    problem,
    hasGas: keys.do_hydro,
    hasParticles,
    hasGravity,
    cooling: cools ? (keys.sdc_split ? "sdc" : "strang") : undefined,
    hydrogenFraction,
    particleCfl: deck.read("particles", particleKeys).cfl,
    boundaries: { lo: readBoundaries(deck, keys, geometry, "lo"), hi: readBoundaries(deck, keys, geometry, "hi") },
    expansion: new Expansion(deck, keys),
  };
}

/** Nyx chooses its problem when it is compiled, so its decks name none. */
function inferProblem(deck: Deck, keys: NyxKeys): ProblemName {
  if (keys.do_dm_particles ?? keys.particle_init_type !== undefined) {
    if (keys.comoving_OmM === 0) return "particle-test";
    const cools = keys.heat_cool_type === undefined ? keys.uvb_rates_file !== undefined : keys.heat_cool_type > 0;
    return cools ? "lya" : "santa-barbara";
  }
  if (deck.keys("prob").length === 0 && !deck.has("nyx.do_hydro")) {
    throw deck.error(
      "nyx.problem",
      "the deck does not say what to simulate; set it to lya, sod, sedov or another problem",
    );
  }
  return deck.integer("prob.prob_type", 0) === 0 ? "sod" : "sedov";
}

function readBoundaries(deck: Deck, keys: NyxKeys, { periodic }: Geometry, side: "lo" | "hi"): readonly number[] {
  const codes = keys[`${side}_bc`] ?? periodic.map((wraps) => (wraps ? 0 : 2));
  const axis = AXES.find((a) => (codes[a] === 0) !== periodic[a]);
  if (axis !== undefined) {
    throw deck.error(
      `nyx.${side}_bc`,
      `along ${"xyz"[axis]} it must be 0 if geometry.is_periodic is 1 there, and only then`,
    );
  }
  return codes;
}
