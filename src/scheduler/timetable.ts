import type { Task } from "./scheduled-task.ts";
import { stepsBetween } from "./triggers.ts";

/** A task's triggers, in words. `times` are those of its appointments, if they are known. */
export function describeSchedule(task: Task, times: readonly number[] | undefined, lastStep: number): string {
  const { first, interval, scaleInterval, redshifts, last, when, idle, budget, uses } = task;
  const every = stepsBetween(task, times ?? redshifts ?? []);
  const from = first > 0 ? ` from step ${first}` : "";
  const some = (...parts: (string | false | undefined)[]): string[] => parts.filter((part) => typeof part === "string");
  const cadence = some(
    every !== undefined && describeSteps(first, every, lastStep),
    interval !== undefined && `every ${interval} in time${from}`,
    scaleInterval !== undefined && `every ${scaleInterval} in scale factor${from}`,
  );
  const gates = some(
    when,
    idle === true && "its sidecars are free",
    budget !== undefined && `it has taken under ${Number((100 * budget).toPrecision(3))}% of the time`,
  );
  const appointments = some(
    redshifts
      ? `at z = ${redshifts.join(", ")}`
      : Boolean(times?.length) && `at ${times?.length} times that the deck lists`,
    last === true && "at the last step",
  );
  const regular =
    cadence.length > 0 && [cadence.join(" and "), ...(gates.length > 0 ? [gates.join(" and ")] : [])].join(", if ");
  return [...some(regular), ...appointments].join(", and ") + (uses.length > 0 ? `; after ${uses.join(", ")}` : "");
}

function describeSteps(first: number, every: number, lastStep: number): string {
  const count = Math.floor((lastStep - first) / every) + 1;
  if (count < 1) return "at no step";
  const steps = [0, 1, 2].filter((n) => n < count).map((n) => first + n * every);
  if (count <= 3) return `at step${count > 1 ? "s" : ""} ${steps.join(", ")}`;
  return `at steps ${steps.join(", ")}, ...${count < Infinity ? ` ${first + (count - 1) * every} (at most ${count} times)` : ""}`;
}
