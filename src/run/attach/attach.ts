/** `boxcar attach RUN_DIR`, as its ranks live it. */
import type { SnapshotHeader } from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { InputError, messageOf } from "../../errors.ts";
import type { Deck } from "../../io/index.ts";
import { defineTasks, rulesOf, serveLane, settingKey, type Task, type TaskCatalog } from "../../scheduler/index.ts";
import { readTasksOf } from "../analyze.ts";
import type { RunEvent } from "../events.ts";
import { recordedDeck } from "../owed.ts";
import type { Service } from "../rank.ts";
import { type RunRecord, readRunRecord } from "../run-folder.ts";
import { asFailure, deskOf } from "../service-desk.ts";
import { loadDeck, type RunRequest } from "../simulate.ts";
import { GUEST, type Guest } from "./protocol.ts";
import type { VisitorCalls } from "./visitor.ts";

export type AttachRequest = Pick<RunRequest, "deck" | "overrides" | "outDir">;

/** These would have the simulation read its data, or its clock, for a task that it does not know. */
const DECIDED_BY_THE_RUN = ["when", "idle", "budget"] as const;

/**
 * Collective. Of the deck's tasks, takes those that the run has placed at `attach`, and brings those that it lacks. The
 * deck is the run's own, from its folder, unless another is given.
 */
export async function attach(
  comm: Communicator,
  request: AttachRequest,
  catalog: TaskCatalog,
  service: Service<RunEvent>,
): Promise<void> {
  const { outDir, overrides } = request;
  const say = (text: string): void => void (comm.rank === 0 && service.emit({ type: "message", text }));
  const ask = <Name extends keyof VisitorCalls>(
    name: Name,
    ...args: Parameters<VisitorCalls[Name]>
  ): Awaited<ReturnType<VisitorCalls[Name]>> => service.ask(name, args) as Awaited<ReturnType<VisitorCalls[Name]>>;
  const read = async (deck: Deck): Promise<{ deck: Deck; tasks: Task[] }> => ({
    deck,
    tasks: await readTasksOf(deck, catalog),
  });

  // A deck of the job's own is checked before the wait, which may be long.
  const own = request.deck === undefined ? undefined : await read(loadDeck(comm, request.deck, overrides));
  const welcome = comm.fromRoot(() => ask("meet"));
  if (!welcome) return;
  const { header, attached, others, doors } = welcome;
  const { deck, tasks } =
    own ?? (await read(recordedDeck(outDir, comm.fromRoot(() => readRunRecord(outDir)) as RunRecord, overrides)));
  const taken = tasks.filter(({ name }) => !others.includes(name));
  const left = tasks.filter((task) => !taken.includes(task)).map(({ name }) => name);
  if (taken.length === 0) {
    const why = left.length > 0 ? `the run does ${left.join(", ")} itself` : "no task is named";
    throw new InputError(
      `there is nothing for this job to do: ${why}; bring a task with analysis.tasks=NAME, under a name that the run does not use`,
    );
  }
  deck.check({ prefixes: ["analysis"], spellings: [""] });
  // The run has warned of its own deck's keys.
  const recorded = (warning: string): boolean => !own && warning.includes("run.json");
  for (const warning of deck.warnings(own ? "analysis" : "")) if (!recorded(warning)) say(`warning: ${warning}`);
  const claim = {
    definitions: await defineTasks(comm, taken),
    tasks: taken.map(({ name }) => name).filter((name) => attached.includes(name)),
    guests: taken.filter(({ name }) => !attached.includes(name)).map((task) => guestOf(task, deck, header)),
  };
  ask("route", doors);
  if (!comm.fromRoot(() => ask("claim", claim))) return;
  say(
    `attached to ${outDir}, to run ${taken.map(({ name }) => name).join(", ")}${left.length > 0 ? `; the run does ${left.join(", ")} itself` : ""}`,
  );
  try {
    for (const _ of serveLane(comm, "attach", { desk: deskOf(service), tasks: taken, outDir }, () => undefined));
  } catch (error) {
    throw asFailure(error);
  }
}

function guestOf(task: Task, deck: Deck, header: SnapshotHeader): Guest {
  const trigger = DECIDED_BY_THE_RUN.find((key) => task[key]);
  if (trigger)
    throw deck.error(
      settingKey(deck, task, trigger),
      `only the run's own tasks can have this, and ${task.name} is this job's`,
    );
  try {
    return GUEST.parse({ ...task, ...rulesOf(task), needs: task.analysis.needs(task.options, header) });
  } catch (error) {
    throw new InputError(`${task.name}: ${messageOf(error)}`);
  }
}
