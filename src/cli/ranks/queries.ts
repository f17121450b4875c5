/** What the ranks run for the commands that only look at their inputs. Each gives the text to print. */
import type { Displacement, Tracks } from "../../../analysis/moments/index.ts";
import { openTree } from "../../../analysis/reeber/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { formatTable, loadReaders } from "../../io/index.ts";
import { type Analysis, checkOptions, evaluate, needsOf, requireRoomFor } from "../../task/index.ts";
import { type DiffRequest, diffInputs, formatDiff } from "../diff/diff.ts";
import { catalog } from "./catalog.ts";
import { formatInfo, infoOf } from "./info.ts";
import { encodeJson, jsonOf } from "./json.ts";
import { evaluateInto, firstTable, type Input, isTree, open, openFor, openSeries } from "./one-task.ts";

export { callTask } from "./call.ts";

interface InputRequest extends Input {
  readonly json: boolean;
}

export async function runTask(
  world: Communicator,
  request: InputRequest & { readonly type: string; readonly options: object; readonly out: string | undefined },
): Promise<readonly Uint8Array[] | undefined> {
  const { type, out, json } = request;
  const builtIn = await catalog.builtIn[type]();
  const options = checkFlags(builtIn, request.options);
  const { snapshot, analysis } = await openFor(world, request, builtIn);
  const task = { name: type, analysis, options };
  const needs = needsOf(task, snapshot);
  requireRoomFor(snapshot, request.input, [needs]);
  const { result, products } =
    out === undefined ? evaluate(task, snapshot, needs) : evaluateInto(out, task, snapshot, needs);
  if (world.rank !== 0) return undefined;
  return json ? encodeJson(result) : firstTable(products)?.[1];
}

export async function followParticles(
  world: Communicator,
  request: Omit<InputRequest, "input"> & { readonly paths: readonly string[]; readonly options: object },
): Promise<string> {
  const { displacementTable, momentTasks, trackParticles } = await import("../../../analysis/moments/index.ts");
  const options = checkFlags(momentTasks.msd, request.options);
  const inputs = await openSeries(world, request.paths, request.inputOptions);
  const history: Displacement[] = [];
  let tracks: Tracks | undefined;
  for (const input of inputs) {
    tracks = trackParticles(input.open(), tracks, options);
    const { rows: _, ...row } = tracks;
    history.push(row);
  }
  const table = displacementTable(history, inputs[0].open(), options);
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

function checkFlags({ options: schema }: Analysis, flags: object): Record<string, unknown> {
  const spell = (name: string): string =>
    `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)} ${Object(flags)[name]}`;
  return schema ? checkOptions(schema, flags, spell) : {};
}
