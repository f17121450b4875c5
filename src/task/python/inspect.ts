/** Reads a Python task's options from its text, and finds its mistakes before step 0. */
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { z } from "zod";
import { reasonOf } from "../../io/index.ts";
import { withoutLauncher } from "../command/run-program.ts";

const KINDS = { boolean: z.boolean(), integer: z.int(), number: z.number(), string: z.string() };

interface Inspection {
  readonly problem?: string;
  readonly options: Record<string, { readonly kind: keyof typeof KINDS; readonly isList: boolean; fallback: unknown }>;
  readonly hasEachBox: boolean;
}

export interface PythonModule {
  readonly path: string;
  /** The parameters of its functions, after the first two. */
  readonly options: Readonly<Record<string, z.ZodType>>;
  readonly hasEachBox: boolean;
}

/** The words that run one of our scripts on a task. No bytecode is left beside the user's files. */
export function pythonWords(script: string, path: string): string[] {
  const ours = fileURLToPath(new URL(`../../../../clients/python/${script}`, import.meta.url));
  return [process.env.BOXCAR_PYTHON || "python3", "-B", "-u", ours, path];
}

export function inspectPython(path: string, refuse: (problem: string) => Error): PythonModule {
  const [python, ...args] = pythonWords("inspect_task.py", path);
  const { error, status, stdout, stderr } = spawnSync(python, args, {
    encoding: "utf8",
    env: withoutLauncher(process.env),
  });
  if (status !== 0 || !stdout.endsWith("}\n")) {
    const reason = error ? reasonOf(error) : stderr.trim().split("\n").at(-1) || "it is not Python 3";
    throw refuse(`${python} cannot be used (${reason}); name another Python in BOXCAR_PYTHON`);
  }
  // A site's start-up files may have printed lines of their own.
  const { problem, options, hasEachBox }: Inspection = JSON.parse(stdout.split("\n").at(-2) as string);
  if (problem !== undefined) throw refuse(problem);
  const schemas = Object.entries(options).map(([name, { kind, isList, fallback }]) => {
    const schema: z.ZodType = isList ? z.array(KINDS[kind]) : KINDS[kind];
    return [name, schema.default(fallback)];
  });
  return { path, options: Object.fromEntries(schemas), hasEachBox };
}
