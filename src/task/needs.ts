/** What a task needs of a snapshot. */
import { copyHeader, type Needs, type Snapshot } from "../amr/index.ts";
import { InputError, messageOf } from "../errors.ts";
import { requireRoom } from "../io/index.ts";
import { withGasFields } from "../physics/index.ts";
import { originalOf } from "./isolation.ts";
import type { RunnableTask } from "./task.ts";

/** A name that the snapshot lacks is an `InputError`. */
export function needsOf(
  { name, analysis, options }: Pick<RunnableTask, "name" | "analysis" | "options">,
  snapshot: Snapshot,
): Needs {
  try {
    const available = withGasFields(snapshot);
    const needs = analysis.needs(options, available);
    available.resolve(needs);
    return needs;
  } catch (error) {
    throw new InputError(`${name}: ${messageOf(error)}`, { cause: error });
  }
}

/** The stored fields and the species behind some needs. */
export function partsOf(snapshot: Snapshot, needs: Needs): Required<Needs> {
  const { fields, species } = withGasFields(snapshot).resolve(needs);
  return { fields: fields.map(({ name }) => name), particles: species.map(({ name }) => name) };
}

/** The stored fields and species that several tasks need together. */
export function unionOf(parts: readonly (Needs | undefined)[]): Required<Needs> {
  const all = (kind: keyof Needs): string[] => [...new Set(parts.flatMap((part) => part?.[kind] ?? []))];
  return { fields: all("fields"), particles: all("particles") };
}

/** Collective. Refuses an input whose fields, those that its tasks read, do not fit together. */
export function requireRoomFor(snapshot: Snapshot, input: string, needs: readonly Needs[]): void {
  const fields = [...new Set(needs.flatMap((each) => partsOf(snapshot, each).fields))];
  const cells = snapshot.levels.reduce((sum, { boxes }) => sum + boxes.numPoints, 0);
  requireRoom(snapshot.comm, input, `${fields.join(", ")} on ${cells} cells`, 8 * cells * fields.length);
}

/** Whether a task looks at the time or the scale factor to say what it needs. If not, that can be known beforehand. */
export function needsDependOnTime({ analysis, options }: RunnableTask, snapshot: Snapshot): boolean {
  let hasLooked = false;
  const watched = <Target extends object>(target: Target): Target =>
    new Proxy(target, {
      get(_, key) {
        const value: unknown = Reflect.get(target, key);
        hasLooked ||= key === "time" || key === "redshift" || key === "scaleFactor";
        if (key === "attributes") return watched(value as object);
        return typeof value === "function" ? value.bind(target) : value;
      },
    });
  try {
    const available = withGasFields(snapshot);
    // Copying the header for an isolated analysis looks at all of it, so the copy is what is watched.
    const original = originalOf(analysis);
    (original ?? analysis).needs(options, watched(original ? copyHeader(available) : available));
    return hasLooked;
  } catch {
    return true;
  }
}
