/** A restart may change when a run stops, what it writes and what it analyses, but not what it computes. */
import type { Amr, Simulation } from "../../amr/index.ts";
import { InputError } from "../../errors.ts";
import { type Checkpoint, type Deck, type Parameters, parseReal } from "../../io/index.ts";

/** These say what a run writes, beside its tasks' products. A `*` stands for any text. */
const OUTPUT_KEYS = ["plot*", "derive_plot_vars", "file_name_digits", "data_log", "grid_log"].map(
  (key) => `amr.${key}`,
);

const FREE_KEYS = [
  ...["max_step", "stop_time", "analysis.*", "*.v", "amrex.*", "fabarray.*"],
  ...["check*", "probin_file", "restart", "max_grid_size", "join_boxes", "refine_grid_layout"].map(
    (key) => `amr.${key}`,
  ),
  ...OUTPUT_KEYS,
];

const patternOf = (key: string): RegExp => new RegExp(`^${key.replace(/[^\w*]/g, "\\$&").replaceAll("*", ".*")}$`);

/** Tells the keys that decide what a simulation computes. `restartKeys` are its own others. */
export function physicsTest(restartKeys: readonly string[] = []): (key: string) => boolean {
  const free = [...FREE_KEYS, ...restartKeys].map(patternOf);
  return (key) => !free.some((pattern) => pattern.test(key));
}

/** Those keys of a deck, with values that are equal if they mean the same. */
export function physicsOf(deck: Parameters, restartKeys?: readonly string[]): Record<string, (number | string)[]> {
  const isPhysics = physicsTest(restartKeys);
  const entries = Object.entries(deck).filter(([key]) => isPhysics(key));
  return Object.fromEntries(entries.map(([key, values]) => [key, values.map(normalised)]));
}

/** The keys of a run's output, and those of its simulation's own `restartKeys`, that differ between two decks. */
export function changedOutputKeys(now: Parameters, then: Parameters, restartKeys: readonly string[]): string[] {
  const patterns = [...OUTPUT_KEYS, ...restartKeys].map(patternOf);
  const valueIn = (deck: Parameters, key: string): string => JSON.stringify(deck[key]?.map(normalised));
  return Object.keys({ ...now, ...then }).filter(
    (key) => patterns.some((pattern) => pattern.test(key)) && valueIn(now, key) !== valueIn(then, key),
  );
}

/** `1`, `1.0` and `true` are one value. */
function normalised(text: string): number | string {
  if (/^(t|true|f|false)$/i.test(text)) return Number(/^t/i.test(text));
  return parseReal(text) ?? text.replace(/^"(.*)"$/, "$1");
}

/**
 * Refuses a deck that differs from the one that `source` was written under. Real Nyx lists its defaults too and drops
 * values that it has no use for, so with `loosely` only what both sides give is compared. `acted` are keys that an
 * earlier checkpoint might have left free. They are compared first and in order, since one may be why the next has acted.
 */
export function matchDecks(
  deck: Deck,
  earlier: Parameters,
  source: string,
  restartKeys: readonly string[],
  loosely = false,
  acted: readonly string[] = [],
): void {
  const isPhysics = physicsTest(restartKeys);
  const current: Parameters = deck.entries();
  for (const key of new Set([...acted, ...Object.keys(current), ...Object.keys(earlier)])) {
    const [now, then] = [current, earlier].map((keys) => (Object.hasOwn(keys, key) ? keys[key] : []));
    const length = (loosely ? Math.min : Math.max)(now.length, then.length);
    const [a, b] = [now, then].map((values) => JSON.stringify(values.slice(0, length).map(normalised)));
    if (a === b || !isPhysics(key)) continue;
    const was = then.length > 0 ? `with ${key} = ${then.join(" ")}` : "without it";
    const rule = acted.includes(key)
      ? "this key has acted by then, so a run that changes it must branch from an earlier checkpoint, or start anew"
      : "a restart may change only stop, output and analysis keys";
    throw deck.error(key, `${source} was written ${was}; ${rule}`);
  }
}

/** Refuses a checkpoint whose data cannot be this simulation's, whatever the keys say. */
export function matchState(
  deck: Deck,
  { path, snapshot, isForeign }: Checkpoint,
  amr: Amr,
  simulation: Simulation,
): void {
  const ours = amr.snapshot();
  const saved = snapshot.geometry;
  const refuse = (key: string, fact: string): InputError => deck.error(key, `${path} has ${fact}`);
  const { domain, lo, hi, periodic } = ours.geometry;
  if (!saved.domain.equals(domain)) throw refuse("amr.n_cell", `${saved.domain.size.join(" ")} cells`);
  if (`${saved.lo}` !== `${lo}`) throw refuse("geometry.prob_lo", saved.lo.join(" "));
  if (saved.hi.some((x, axis) => Math.abs(x - hi[axis]) > 1e-12 * saved.lengths[axis]))
    throw refuse("geometry.prob_hi", saved.hi.join(" "));
  if (`${saved.periodic}` !== `${periodic}`) throw refuse("geometry.is_periodic", saved.periodic.map(Number).join(" "));
  if (snapshot.levels.length - 1 > amr.maxLevel)
    throw refuse("amr.max_level", `${snapshot.levels.length - 1} refined levels`);
  snapshot.levels.forEach(({ geometry }, level) => {
    if (!geometry.domain.equals(amr.geometryOf(level).domain))
      throw refuse("amr.ref_ratio", `a ratio of ${Math.max(...snapshot.ratio(level))} below level ${level}`);
  });

  if (!amr.allows(snapshot.levels)) throw refuse("amr.regrid_file", "other grids than that file now lists");

  const a = snapshot.attributes.scaleFactor;
  const expected = simulation.attributes?.(snapshot.time).scaleFactor;
  if (a && expected && Math.abs(a / expected - 1) > 1e-5)
    throw new InputError(`${path} has a = ${a} at a time when this deck's start and cosmology give ${expected}`);
  const describe = ({ species }: typeof ours): string =>
    species.map(({ name, reals }) => `${name} (${reals.join(", ")})`).join(", ") || "none";
  if (describe(snapshot) !== describe(ours)) {
    throw new InputError(`${path} has the particles ${describe(snapshot)}, but the simulation has ${describe(ours)}`);
  }
  const missing = amr.stateFields.filter((name) => !snapshot.fields.some((field) => field.name === name));
  if (missing.length > 0 && !(isForeign && amr.levels[0].postRestart)) {
    throw new InputError(`${path} lacks the simulation's ${missing.join(", ")}; was it written by another one?`);
  }
}
