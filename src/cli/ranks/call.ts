/** One call of a task's function in Python. The answer is a message with the result as JSON, and then the products. */
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { z } from "zod";
import { perAxis, type Snapshot } from "../../amr/index.ts";
import type { Communicator } from "../../comm/index.ts";
import { InputError } from "../../errors.ts";
import { type InputOptions, openArrays } from "../../io/index.ts";
import { type Analysis, checkOptions, encodeMessage, evaluate, needsOf, requireRoomFor } from "../../task/index.ts";
import { catalog } from "./catalog.ts";
import { encodeJson } from "./json.ts";
import { type Evaluation, evaluateInto, firstTable, openFor, openSeries } from "./one-task.ts";

/** Of the request, which is never stored. */
const VERSION = 1;

const FLAG = z.literal([true, false, 1, 0]).transform(Boolean);

const REQUEST = z.object({
  options: z.record(z.string(), z.unknown()),
  paths: z.array(z.string()).optional(),
  /** By field, a `.npy` file. */
  arrays: z.record(z.string(), z.string()),
  out: z.string().min(1).optional(),
  /** By field. */
  units: z.record(z.string(), z.string()).default({}),
  cellSize: z.number().optional(),
  /** In place of `cellSize`, for arrays whose cells are not cubes. */
  cellSides: z.array(z.number()).min(1).max(3).optional(),
  volumeFraction: z.string().optional(),
  allowMismatch: FLAG.optional(),
  periodic: z.union([FLAG, z.array(FLAG).min(1).max(3)], "expected True, False, or one for each axis").optional(),
});

type Request = z.output<typeof REQUEST>;

const inPython = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

function readRequest(): Request {
  const { format, ...request } = JSON.parse(readFileSync(0, "utf8"));
  if (format !== VERSION)
    throw new InputError("the Python package is of another release than Boxcar; install it again");
  return checkOptions(REQUEST, request, inPython);
}

/** As for the flags: `periodic` describes an input that does not say, and a task's own option may override one that does. */
function splitRequest({ options: schema }: Analysis, request: Request): { given: object; inputOptions: InputOptions } {
  const { options, cellSize, volumeFraction, allowMismatch, periodic, out } = request;
  const has = (name: string): boolean => Object.hasOwn(schema?.shape ?? {}, name);
  // As in a deck, one value may stand for a list of one.
  const listed = Object.entries(options).map(([name, value]) => {
    const fits = (input: unknown): boolean => has(name) && schema?.shape[name].safeParse(input).success;
    return [name, !fits(value) && fits([value]) ? [value] : value];
  });
  const isOption = typeof periodic === "boolean" && has("periodic");
  const axes = typeof periodic === "boolean" ? perAxis(() => periodic) : periodic;
  return {
    // Without a folder, few would look at a picture that takes more passes over the data.
    given: {
      ...(has("picture") && { picture: out !== undefined }),
      ...(isOption && { periodic }),
      ...Object.fromEntries(listed),
    },
    inputOptions: { cellSize, volumeFraction, allowMismatch, periodic: isOption && !periodic ? undefined : axes },
  };
}

/** For products that ranks write by themselves. Most tasks have none, and so never touch the disk. */
class Scratch {
  #top: string | undefined;

  /** Collective. */
  folder(comm: Communicator, name: string): string {
    this.#top ??= comm.fromRoot(() => mkdtempSync(join(tmpdir(), "boxcar-products-")));
    const folder = join(this.#top, name);
    comm.fromRoot(() => mkdirSync(folder, { recursive: true }));
    return folder;
  }

  /** By their paths within a folder, the bytes of its files. */
  read(name: string): [string, Uint8Array][] {
    if (this.#top === undefined) return [];
    const folder = join(this.#top, name);
    if (!statSync(folder, { throwIfNoEntry: false })) return [];
    const names = readdirSync(folder, { recursive: true, encoding: "utf8" }).sort();
    return names.flatMap((file) =>
      statSync(join(folder, file)).isFile() ? [[file, readFileSync(join(folder, file))]] : [],
    );
  }

  remove(): void {
    if (this.#top !== undefined) rmSync(this.#top, { recursive: true, force: true });
  }
}

/** The same analysis, after the step whose products are `previous`, and with any `folder` for its own. */
const placed = (
  analysis: Analysis,
  previous: string | undefined,
  folder?: (comm: Communicator) => string,
): Analysis => ({
  ...analysis,
  run: ({ out, ...context }) =>
    analysis.run({
      ...context,
      previous,
      out: {
        table: (name, table) => out.table(name, table),
        file: (name, contents) => out.file(name, contents),
        folder: () => (folder ? folder(context.comm) : out.folder()),
      },
    }),
});

/** Collective. Only a task that keeps a state takes several inputs. Each is opened when its turn comes. */
async function inputsOf(world: Communicator, type: string, analysis: Analysis, request: Request) {
  const { paths, arrays, units, cellSides } = request;
  const { given, inputOptions } = splitRequest(analysis, request);
  const one = (name: string, snapshot: Snapshot) => [{ name, open: () => snapshot }];
  const facts = { units, cellSize: cellSides && perAxis((axis) => cellSides[axis] ?? 1) };
  if (!paths)
    return { given, analysis, inputs: one("the array", openArrays(world, "the array", arrays, inputOptions, facts)) };
  if (analysis.keepsState) return { given, analysis, inputs: await openSeries(world, paths, inputOptions) };
  if (paths.length > 1) throw new InputError(`${type} takes one input, and was given ${paths.length}`);
  const opened = await openFor(world, { type, input: paths[0], inputOptions, options: given }, analysis);
  return { given, analysis: opened.analysis, inputs: one(paths[0], opened.snapshot) };
}

function answerOf(
  { result, products }: Evaluation,
  names: readonly string[],
  files: readonly Uint8Array[],
): Uint8Array[] {
  const head = { products: names, table: firstTable(products)?.[0] };
  return encodeMessage({ head, blocks: [Buffer.concat(encodeJson(result ?? {})), ...files] });
}

export async function callTask(
  world: Communicator,
  { type }: { readonly type: string },
): Promise<Uint8Array[] | undefined> {
  if (!Object.hasOwn(catalog.builtIn, type)) throw new InputError(`this release of Boxcar has no task ${type}`);
  // Python copies its arrays while this loads, and sends the request when they are whole.
  const builtIn = await catalog.builtIn[type]();
  const request = world.fromRoot(readRequest);
  const { given, analysis, inputs } = await inputsOf(world, type, builtIn, request);
  const options = builtIn.options ? checkOptions(builtIn.options, given, inPython) : {};
  const scratch = new Scratch();
  try {
    let previous: string | undefined;
    for (const [n, { name, open }] of inputs.entries()) {
      const snapshot = open();
      const task = { name: type, analysis: placed(analysis, previous), options };
      const needs = needsOf(task, snapshot);
      requireRoomFor(snapshot, name, [needs]);
      if (n < inputs.length - 1) {
        previous = scratch.folder(world, String(n));
        evaluateInto(previous, task, snapshot, needs);
      } else if (request.out !== undefined) {
        const outcome = evaluateInto(request.out, task, snapshot, needs);
        if (world.rank === 0) return answerOf(outcome, outcome.names, []);
      } else {
        const inMemory = placed(analysis, previous, (comm) => scratch.folder(comm, "last"));
        const outcome = evaluate({ ...task, analysis: inMemory }, snapshot, needs);
        if (world.rank > 0) break;
        const held = [...outcome.products.files].map(([file, pieces]) => [file, Buffer.concat(pieces)] as const);
        const files = new Map<string, Uint8Array>([...held, ...scratch.read("last")]);
        return answerOf(outcome, [...files.keys()], [...files.values()]);
      }
    }
    return undefined;
  } finally {
    if (world.rank === 0) scratch.remove();
  }
}
