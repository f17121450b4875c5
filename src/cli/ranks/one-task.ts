/** Running one built-in task outside any run: opening its inputs, and writing its products into a plain folder. */
import { mkdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import { holdsTree, onSavedTree } from "../../../analysis/reeber/index.ts";
import type { Snapshot } from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { InputError, messageOf } from "../../errors.ts";
import { type InputOptions, listInputs, loadReaders, openInput, setAside } from "../../io/index.ts";
import { type Analysis, evaluate, withStaging } from "../../task/index.ts";

export interface Input {
  readonly input: string;
  readonly inputOptions: InputOptions;
}

export type Evaluation = ReturnType<typeof evaluate>;

export const isTree = (world: Communicator, { input }: Input): boolean => world.fromRoot(() => holdsTree(input));

export async function open(world: Communicator, { input, inputOptions }: Input): Promise<Snapshot> {
  await loadReaders(world, [input]);
  return openInput(world, input, inputOptions);
}

/** Collective. A saved merge tree brings an analysis of its own. */
export async function openFor(
  world: Communicator,
  request: Input & { readonly type: string; readonly options: object },
  analysis: Analysis,
): Promise<{ snapshot: Snapshot; analysis: Analysis }> {
  if (!isTree(world, request)) return { snapshot: await open(world, request), analysis };
  return onSavedTree(world, request.input, request.type, request.options, request.inputOptions);
}

/** Collective. The steps of one simulation, in order. */
export async function openSeries(
  world: Communicator,
  paths: readonly string[],
  inputOptions: InputOptions,
): Promise<{ name: string; open(): Snapshot }[]> {
  await loadReaders(world, paths);
  const { inputs } = world.fromRoot(() => listInputs(paths));
  const { seriesOf, stepOf } = await import("../../run/index.ts");
  const steps = inputs.map((input) => stepOf(input, openInput(world, input, inputOptions)));
  const series = seriesOf(steps);
  const stranger = inputs.find((_, n) => series[n] !== series[0]);
  if (stranger) throw new InputError(`${stranger} and ${inputs[0]} are of two simulations; give the plotfiles of one`);
  const late = steps.findIndex(({ step, time }, n) => n > 0 && step <= steps[n - 1].step && time <= steps[n - 1].time);
  if (late >= 0) {
    throw new InputError(
      `${inputs[late]}: it is of step ${steps[late].step}, and follows one of step ${steps[late - 1].step}; give the plotfiles of one run, in order`,
    );
  }
  return inputs.map((name) => ({ name, open: () => openInput(world, name, inputOptions) }));
}

/** The table to print is the first that the task wrote. */
export const firstTable = ({ files }: Evaluation["products"]): [string, readonly Uint8Array[]] | undefined =>
  [...files].find(([name]) => name.endsWith(".ecsv"));

/** The folder may hold other files. Those that are in the way are kept under other names. Rank 0 gets the `names`. */
export function evaluateInto(
  folder: string,
  ...[task, snapshot, needs]: Parameters<typeof evaluate>
): Evaluation & { readonly names: readonly string[] } {
  const { comm } = snapshot;
  comm.fromRoot(() => {
    try {
      mkdirSync(folder, { recursive: true });
    } catch (error) {
      throw new InputError(`cannot make the folder ${folder} (${messageOf(error)}); choose another with --out`);
    }
  });
  return withStaging(comm, join(folder, `.${task.name}.partial`), (staging) => {
    const outcome = evaluate(task, snapshot, needs, staging);
    const names = comm.rank === 0 ? outcome.products.gather() : [];
    for (const name of names) {
      setAside(join(folder, name));
      renameSync(join(staging, name), join(folder, name));
    }
    return { ...outcome, names };
  });
}
