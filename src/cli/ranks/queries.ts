/** What the ranks run for the commands that only look at their inputs. Each gives the text to print. */
import { mkdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import type { Displacement, Tracks } from "../../../analysis/moments/index.ts";
import { holdsTree, onSavedTree, openTree } from "../../../analysis/reeber/index.ts";
import type { Snapshot } from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { InputError, messageOf } from "../../errors.ts";
import { formatTable, type InputOptions, listInputs, loadReaders, openInput, setAside } from "../../io/index.ts";
import { type Analysis, checkOptions, evaluate, needsOf, requireRoomFor, withStaging } from "../../task/index.ts";
import { type DiffRequest, diffInputs, formatDiff } from "../diff/diff.ts";
import { catalog } from "./catalog.ts";
import { formatInfo, infoOf } from "./info.ts";
import { encodeJson, jsonOf } from "./json.ts";

interface InputRequest {
  readonly input: string;
  readonly inputOptions: InputOptions;
  readonly json: boolean;
}

export async function runTask(
  world: Communicator,
  request: InputRequest & { readonly type: string; readonly options: object; readonly out: string | undefined },
): Promise<readonly Uint8Array[] | undefined> {
  const { type, out, json } = request;
  const builtIn = await catalog.builtIn[type]();
  const options = checkFlags(builtIn, request.options);
  const { snapshot, analysis } = isTree(world, request)
    ? onSavedTree(world, request.input, type, request.options, request.inputOptions)
    : { snapshot: await open(world, request), analysis: builtIn };
  const task = { name: type, analysis, options };
  const needs = needsOf(task, snapshot);
  requireRoomFor(snapshot, request.input, [needs]);
  const { result, products } =
    out === undefined ? evaluate(task, snapshot, needs) : evaluateInto(out, task, snapshot, needs);
  if (world.rank !== 0) return undefined;
  if (json) return encodeJson(result);
  // The table to print is the first that the task wrote.
  return [...products.files].find(([name]) => name.endsWith(".ecsv"))?.[1];
}

export async function followParticles(
  world: Communicator,
  request: Omit<InputRequest, "input"> & { readonly paths: readonly string[]; readonly options: object },
): Promise<string> {
  await loadReaders(world, request.paths);
  const { displacementTable, momentTasks, trackParticles } = await import("../../../analysis/moments/index.ts");
  const options = checkFlags(momentTasks.msd, request.options);
  const { inputs } = world.fromRoot(() => listInputs(request.paths));
  const { seriesOf, stepOf } = await import("../../run/index.ts");
  const steps = inputs.map((input) => stepOf(input, openInput(world, input, request.inputOptions)));
  const series = seriesOf(steps);
  const stranger = inputs.find((_, n) => series[n] !== series[0]);
  if (stranger) throw new InputError(`${stranger} and ${inputs[0]} are of two simulations; give the plotfiles of one`);
  const history: Displacement[] = [];
  let tracks: Tracks | undefined;
  for (const input of inputs) {
    const snapshot = openInput(world, input, request.inputOptions);
    if (tracks && snapshot.step <= tracks.step && snapshot.time <= tracks.time) {
      throw new InputError(
        `${input}: it is of step ${snapshot.step}, and follows one of step ${tracks.step}; give the plotfiles of one run, in order`,
      );
    }
    tracks = trackParticles(snapshot, tracks, options);
    const { rows: _, ...row } = tracks;
    history.push(row);
  }
  const table = displacementTable(history, openInput(world, inputs[0]), options);
  return request.json ? jsonOf({ conventions: table.meta, history }) : formatTable(table);
}

export async function describe(
  world: Communicator,
  request: InputRequest & { readonly stats: boolean },
): Promise<string> {
  const snapshot = isTree(world, request) ? openTree(world, request.input).snapshot : await open(world, request);
  const info = infoOf(snapshot, request.stats);
  return request.json ? jsonOf(info) : formatInfo(info);
}

export async function diff(
  world: Communicator,
  request: DiffRequest & { readonly json: boolean },
): Promise<{ agree: boolean; text: string }> {
  await loadReaders(world, request.paths);
  const result = diffInputs(world, request);
  return { agree: result.agree, text: request.json ? jsonOf(result) : formatDiff(result) };
}

/** The folder may hold other files. Those that are in the way are kept under other names. */
function evaluateInto(
  folder: string,
  ...[task, snapshot, needs]: Parameters<typeof evaluate>
): ReturnType<typeof evaluate> {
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
    for (const name of comm.rank === 0 ? outcome.products.gather() : []) {
      setAside(join(folder, name));
      renameSync(join(staging, name), join(folder, name));
    }
    return outcome;
  });
}

const isTree = (world: Communicator, { input }: InputRequest): boolean => world.fromRoot(() => holdsTree(input));

async function open(world: Communicator, { input, inputOptions }: InputRequest): Promise<Snapshot> {
  await loadReaders(world, [input]);
  return openInput(world, input, inputOptions);
}

function checkFlags({ options: schema }: Analysis, flags: object): Record<string, unknown> {
  const spell = (name: string): string =>
    `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)} ${Object(flags)[name]}`;
  return schema ? checkOptions(schema, flags, spell) : {};
}
