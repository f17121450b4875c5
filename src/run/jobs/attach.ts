/** `boxcar attach RUN_DIR`, as its ranks live it. */
import type { SnapshotHeader } from "../../amr/index.ts";
import { ATTACH, EXTERNAL_TASK, type ExternalTask } from "../../attach/index.ts";
import type { Communicator, RankContext } from "../../comm/index.ts";
import { InputError, messageOf } from "../../errors.ts";
import type { Deck } from "../../io/index.ts";
import { rulesOf, settingKey, type Task, triggerKeys } from "../../scheduler/index.ts";
import type { TaskCatalog } from "../../task/index.ts";
import { type RunRecord, readRunRecord } from "../folder/run-folder.ts";
import { asFailure, Job, type JobRequest, loadDeck, readOfflineTasks, recordedDeck } from "../job.ts";

/**
 * The triggers that the protocol does not carry. Gates are among them, since they would have the simulation read its
 * data, or its clock, for a task that it does not know.
 */
const DECIDED_BY_THE_RUN = triggerKeys.keyof().options.filter((key) => !(key in EXTERNAL_TASK.shape));

/**
 * Collective. Of the deck's tasks, takes those that the run has placed at `attach`, and brings those that it lacks. The
 * deck is the run's own, from its folder, unless another is given.
 */
export async function attach(
  comm: Communicator,
  request: JobRequest,
  context: RankContext,
  catalog: TaskCatalog,
): Promise<void> {
  const { outDir, overrides } = request;
  const attachment = context.service.call(ATTACH);
  const jobOf = async (deck: Deck): Promise<Job> =>
    new Job(comm, context, { outDir, deck, tasks: await readOfflineTasks(deck, catalog) });
  // A deck of the job's own is checked before the wait, which may be long.
  const own = request.deck === undefined ? undefined : await jobOf(loadDeck(comm, request));
  const description = comm.fromRoot(() => attachment.connect());
  if (!description) return;
  const { header, attached, others, listeners } = description;
  const job =
    own ?? (await jobOf(recordedDeck(outDir, comm.fromRoot(() => readRunRecord(outDir)) as RunRecord, overrides)));
  const { deck, tasks, say } = job;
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
    definitions: job.definitions,
    tasks: taken.map(({ name }) => name).filter((name) => attached.includes(name)),
    externalTasks: taken
      .filter(({ name }) => !attached.includes(name))
      .map((task) => externalTaskOf(task, deck, header)),
  };
  attachment.setListeners(listeners);
  if (!comm.fromRoot(() => attachment.claim(claim))) return;
  say(
    `attached to ${outDir}, to run ${taken.map(({ name }) => name).join(", ")}${left.length > 0 ? `; the run does ${left.join(", ")} itself` : ""}`,
  );
  try {
    for (const _ of job.runnerOn(comm).serve("attach", () => undefined));
  } catch (error) {
    throw asFailure(error);
  }
}

function externalTaskOf(task: Task, deck: Deck, header: SnapshotHeader): ExternalTask {
  const trigger = DECIDED_BY_THE_RUN.find((key) => task[key] !== undefined && task[key] !== false);
  if (trigger)
    throw deck.error(
      settingKey(deck, task, trigger),
      `only the run's own tasks can have this, and ${task.name} is this job's`,
    );
  try {
    return EXTERNAL_TASK.parse({ ...task, ...rulesOf(task), needs: task.analysis.needs(task.options, header) });
  } catch (error) {
    throw new InputError(`${task.name}: ${messageOf(error)}`);
  }
}
