import { existsSync } from "node:fs";
import module from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { InputError, messageOf } from "../errors.ts";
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

/** The default export of a user's TypeScript or JavaScript file. */
export async function loadUserModule(path: string): Promise<unknown> {
  if (!existsSync(path)) throw new InputError(`${path}: there is no such file`);
  const url = pathToFileURL(resolve(path));
  try {
    const help = helpFor(url);
    if (help === "tsx") withTsx ??= registerTsx();
    else if (help === "hooks" && !hasHooks) registerHooks();
    await withTsx;
    return (await import(url.href)).default;
  } catch (error) {
    const reason = messageOf(error).replace(/^Transform failed.*\n/, "");
    throw new InputError(`${path} does not load: ${reason}`, { cause: error });
  }
}
