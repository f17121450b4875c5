import { existsSync, realpathSync } from "node:fs";
import module from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { MessageChannel, type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import type { BuildFailure } from "esbuild";
import { InputError, messageOf } from "../../errors.ts";
import { usersPlaceIn } from "../../stack-traces.ts";
import { filesOfCode, noteImport } from "../../task/index.ts";
import { initialize, resolveSync } from "./hooks.ts";
import { needsHooks } from "./needs-hooks.ts";

const TYPESCRIPT = /\.[cm]?tsx?$/;

/** Where the hooks report imports, once they are registered. */
let importsPort: MessagePort | undefined;
let withTsx: Promise<void> | undefined;

async function registerTsx(): Promise<void> {
  const tsx = await import("tsx/esm/api");
  tsx.register();
  // Ours must run first, and so be registered last.
  registerHooks();
}

function registerHooks(): void {
  const { port1, port2 } = new MessageChannel();
  importsPort = port1;
  // Node 26 deprecates `register`, and Node 20 has nothing else.
  if (Number.parseInt(process.versions.node, 10) >= 26) {
    initialize(port2);
    Object(module).registerHooks({ resolve: resolveSync });
  } else module.register("./hooks.js", import.meta.url, { data: port2, transferList: [port2] });
}

function noteImports(): void {
  const next = (): [string | undefined, string] | undefined =>
    importsPort && receiveMessageOnPort(importsPort)?.message;
  for (let pair = next(); pair; pair = next()) noteImport(...pair);
}

/** What Node's own message leaves out, from esbuild's reading of the module and its imports. */
async function explainSyntaxError(path: string): Promise<string> {
  const files = filesOfCode(path);
  try {
    const { build } = await import("esbuild");
    const entryPoints = files.filter((file) => !/\.(node|wasm)$/.test(file));
    await build({ entryPoints, absWorkingDir: resolve(), outdir: "unused", write: false, logLevel: "silent" });
    const lacksTsx = !withTsx && files.some((file) => TYPESCRIPT.test(file));
    return lacksTsx ? "; a module that imports TypeScript must itself be a .ts file" : "";
  } catch (error) {
    const location = (error as BuildFailure).errors?.[0]?.location;
    return location ? ` (at ${location.file}:${location.line})` : "";
  }
}

/** The default export of a user's file. Only one whose name says TypeScript pays for loading tsx. */
export async function loadUserModule(path: string): Promise<unknown> {
  if (!existsSync(path)) throw new InputError(`${path}: there is no such file`);
  try {
    if (TYPESCRIPT.test(realpathSync(path))) withTsx ??= registerTsx();
    else if (!importsPort && needsHooks(path)) registerHooks();
    await withTsx;
    return (await import(pathToFileURL(resolve(path)).href).finally(noteImports)).default;
  } catch (error) {
    const reason = messageOf(error).replace(/^Transform failed.*\n/, "");
    const place = usersPlaceIn(Object(error).stack ?? "");
    let detail = place ? ` (at ${place})` : "";
    if (!place && error instanceof SyntaxError) detail = await explainSyntaxError(path);
    throw new InputError(`${path} does not load: ${reason}${detail}`, { cause: error });
  }
}
