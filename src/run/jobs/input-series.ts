/** Tells which offline inputs are steps of one simulation, so that a task's state never passes from one to another. */
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type { Snapshot } from "../../amr/index.ts";
import { type Deck, fingerprintOf, fingerprintOfPlotfile, type Parameters, reading } from "../../io/index.ts";
import type { InputState, LedgerEntry } from "../../sidecar/index.ts";
import { physicsOf } from "../restart/deck-match.ts";

export interface InputStep {
  readonly path: string;
  readonly step: number;
  readonly time: number;
  /** The fingerprint of what the input says of its simulation: its domain, its cosmology and its deck's physics. */
  readonly setup: string;
}

/** A plotfile's path without its step number, as in `run/plt`. Arrays have no step, and all count as one series. */
export const prefixOf = (path: string): string =>
  isPlotfileThere(path) ? resolve(path).replace(/\d+$/, "") : "arrays";

/** What a plotfile is now. The deck's `geometry` keys count too, since they can say how to read it. */
export function stateOfInput(path: string, deck: Deck): InputState {
  const { fingerprint, modified } = reading(path, "the plotfile", () => fingerprintOfPlotfile(path));
  const keys = Object.entries(deck.entries()).filter(([key]) => key.startsWith("geometry."));
  return { data: fingerprintOf([fingerprint, Object.fromEntries(keys)]), modified };
}

function jsonAt(path: string): {
  parameters?: Parameters;
  restartKeys?: string[];
  simulation?: string;
  started?: string;
} {
  try {
    return Object(JSON.parse(readFileSync(path, "utf8")));
  } catch {
    return {};
  }
}

export const isPlotfileThere = (path: string): boolean => existsSync(join(path, "Header"));

/** When the run of ours that writes its plotfiles into a folder began. A restart leaves that as it was. */
export function runIn(folder: string): string | undefined {
  const { simulation, started } = jsonAt(join(folder, "run.json"));
  return simulation && started;
}

/** A plotfile that has just been found. */
export interface Arrival extends Pick<InputState, "modified"> {
  readonly series: string;
  readonly step: number;
}

/**
 * Of the plotfiles that `lines` are about and that have gone from their folder, those that belong to an earlier run, or
 * to steps that a restart has gone back on. The others have merely been cleared away.
 */
export function abandonedInputs(
  folder: string,
  lines: readonly LedgerEntry[],
  deck: Deck,
  arrival?: Arrival,
): Set<string> {
  const run = runIn(folder);
  const names = existsSync(folder) ? reading(folder, "the folder", () => readdirSync(folder)) : [];
  const setAside = names.filter((name) => name.includes(".old.") && isPlotfileThere(join(folder, name)));
  const isAbandoned = ({ input = "", step, origin = {}, at = "" }: LedgerEntry): boolean => {
    if (isPlotfileThere(input)) return false;
    if (run && origin.run && run !== origin.run) return true;
    const isOfItsSeries = arrival !== undefined && (origin.series ?? arrival.series) === arrival.series;
    if (isOfItsSeries && arrival.step <= step && arrival.modified > Date.parse(at)) return true;
    const renamed = setAside.filter((name) => name.startsWith(`${basename(input)}.old.`));
    return renamed.some((name) => !origin.data || stateOfInput(join(folder, name), deck).data === origin.data);
  };
  const byInput = new Map(lines.map((line) => [line.input ?? "", line]));
  return new Set([...byInput].filter(([, line]) => isAbandoned(line)).map(([input]) => input));
}

/** Whether a folder has any of the plotfiles that `lines` are about, or their run, wherever that lay at the time. */
export function holdsInputsOf(folder: string, lines: readonly LedgerEntry[], deck: Deck): boolean {
  const run = runIn(folder);
  return [...new Map(lines.map(({ input = "", origin }) => [basename(input), origin]))].some(([name, origin]) => {
    const path = join(folder, name);
    return (run && run === origin?.run) || (isPlotfileThere(path) && stateOfInput(path, deck).data === origin?.data);
  });
}

export function stepOf(path: string, { step, time, geometry, attributes }: Snapshot): InputStep {
  const { parameters = {} } = jsonAt(join(path, "boxcar.json"));
  const { restartKeys } = jsonAt(join(dirname(resolve(path)), "run.json"));
  const setup = fingerprintOf([geometry.pack(), attributes.cosmology, physicsOf(parameters, restartKeys)]);
  return { path, step, time, setup };
}

/**
 * The name of each input's series. Plotfiles with one prefix are of one series. Those with another go on with it, as
 * after a restart in a new folder, only if they have the same setup and begin where it alone has ended.
 */
export function seriesOf(inputs: readonly InputStep[]): string[] {
  const prefixes = inputs.map(({ path }) => prefixOf(path));
  const spans = new Map<string, { first: InputStep; last: InputStep }>();
  for (const n of [...inputs.keys()].sort((a, b) => inputs[a].step - inputs[b].step))
    spans.set(prefixes[n], { first: spans.get(prefixes[n])?.first ?? inputs[n], last: inputs[n] });
  const ends = new Map<string, InputStep>();
  const names = new Map<string, string>();
  for (const [prefix, { first, last }] of spans) {
    const continued = [...ends].filter(([, end]) => end.setup === first.setup && isBefore(end, first));
    const name = continued.length === 1 ? continued[0][0] : prefix;
    names.set(prefix, name);
    ends.set(name, last);
  }
  return prefixes.map((prefix) => names.get(prefix) as string);
}

const isBefore = (a: InputStep, b: InputStep): boolean =>
  a.step <= b.step && a.time <= b.time && (a.step < b.step || a.time < b.time);
