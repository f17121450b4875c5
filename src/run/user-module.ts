import { existsSync, readFileSync } from "node:fs";
import module from "node:module";
import { relative, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { InputError, messageOf } from "../errors.ts";
import { usersPlaceIn } from "../stack-traces.ts";
import { resolveSync } from "./user-module-hooks.ts";
import { helpFor } from "./user-module-needs.ts";

let hasHooks = false;
let withTsx: Promise<void> | undefined;

async function registerTsx(): Promise<void> {
  const tsx = await import("tsx/esm/api");
  tsx.register();
  // Ours must run first, and so be registered last.
  registerHooks();
}

function registerHooks(): void {
  hasHooks = true;
  // Node 26 deprecates `register`, and Node 20 has nothing else.
  if (Number.parseInt(process.versions.node, 10) >= 26) Object(module).registerHooks({ resolve: resolveSync });
  else module.register("./user-module-hooks.js", import.meta.url);
}

/** Node gives the place of a syntax error in JavaScript only when it prints the error itself. */
async function placeOfSyntaxError(urls: Iterable<string>): Promise<string | undefined> {
  const { spawnSync } = await import("node:child_process");
  for (const url of urls) {
    const file = fileURLToPath(url);
    const options = { input: readFileSync(file), encoding: "utf8" } as const;
    const { stderr } = spawnSync(process.execPath, ["--input-type=module", "--check"], options);
    const line = /^\[stdin\]:(\d+)/m.exec(stderr)?.[1];
    if (line) return `${relative(".", file)}:${line}`;
  }
  return undefined;
}

/** The default export of a user's TypeScript or JavaScript file. */
export async function loadUserModule(path: string): Promise<unknown> {
  if (!existsSync(path)) throw new InputError(`${path}: there is no such file`);
  const url = pathToFileURL(resolve(path));
  const scripts = new Set<string>();
  try {
    const help = helpFor(url, scripts);
    if (help === "tsx") withTsx ??= registerTsx();
    else if (help === "hooks" && !hasHooks) registerHooks();
    await withTsx;
    return (await import(url.href)).default;
  } catch (error) {
    const reason = messageOf(error).replace(/^Transform failed.*\n/, "");
    const place =
      usersPlaceIn(Object(error).stack ?? "") ?? (error instanceof SyntaxError && (await placeOfSyntaxError(scripts)));
    throw new InputError(`${path} does not load: ${reason}${place ? ` (at ${place})` : ""}`, { cause: error });
  }
}
