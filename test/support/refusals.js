// What `boxcar run` and `boxcar exec` refuse before step 0, found on a pooled rank. A new job takes twenty times as long.
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { splitWords } from "#src/cli/folder-job";
import { run } from "#src/cli/ranks/programs";
import { scratchFolder } from "./process.js";
import { onRanks } from "./ranks.js";

const unreachable = () => {
  throw new Error("the run got as far as its service thread");
};

/** A rank program. Without a service thread it can neither print nor lock a folder. */
export const runWithoutService = (comm, request) =>
  run(comm, request, {
    transport: "threads",
    service: { call: unreachable, notify: unreachable },
    isSignalled: () => false,
  });

/** The message of the `InputError` for a command's words without flags, whose paths start from `cwd`. Nothing may be written. */
export async function refusalOf(args, cwd = scratchFolder()) {
  const [command, ...rest] = args;
  const line = args.join(" ");
  const { paths, overrides } = splitWords(rest);
  const files = paths.map((path) => resolve(cwd, path));
  const [module, deck] = command === "exec" ? files : [undefined, ...files];
  const outDir = join(cwd, "out");
  const request = { module, deck, overrides, outDir, partition: {}, limits: { grace: 0 } };
  const error = await onRanks(1, import.meta.url, "runWithoutService", request).catch((thrown) => thrown);
  if (error.name !== "InputError") throw new Error(`${line} was not refused`, { cause: error });
  if (existsSync(outDir)) throw new Error(`${line} was refused only after its folder was made`);
  return error.message;
}
