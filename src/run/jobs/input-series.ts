/** Tells which offline inputs are steps of one simulation, so that a task's state never passes from one to another. */
import { existsSync, readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { Snapshot } from "../../amr/index.ts";
import { type Deck, fingerprintOf, fingerprintOfPlotfile, type Parameters, reading } from "../../io/index.ts";
import type { InputState } from "../../sidecar/index.ts";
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
  existsSync(join(path, "Header")) ? resolve(path).replace(/\d+$/, "") : "arrays";

/** What a plotfile is now. The deck's `geometry` keys count too, since they can say how to read it. */
export function stateOfInput(path: string, deck: Deck): InputState {
  const { fingerprint, modified } = reading(path, "the plotfile", () => fingerprintOfPlotfile(path));
  const keys = Object.entries(deck.entries()).filter(([key]) => key.startsWith("geometry."));
  return { data: fingerprintOf([fingerprint, Object.fromEntries(keys)]), modified };
}

function jsonAt(path: string): { parameters?: Parameters; restartKeys?: string[] } {
  try {
    return Object(JSON.parse(readFileSync(path, "utf8")));
  } catch {
    return {};
  }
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
