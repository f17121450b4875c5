/** Lets a user's file lie anywhere, with no package.json or node_modules of its own. */
import { readFileSync } from "node:fs";

import type { ResolveFnOutput, ResolveHook, ResolveHookContext } from "node:module";
import type { MessagePort } from "node:worker_threads";

const MODULE_SYNTAX = /^(import|export)[ {*]/m;

/** Outside a package of type "module", such a file would be taken for CommonJS, which these hooks do not see. */
function isUsersModule(url: string): boolean {
  if (!url.startsWith("file:")) return false;
  if (url.endsWith(".ts")) return true;
  const isOwnScript = url.endsWith(".js") && !url.includes("/node_modules/");
  return isOwnScript && MODULE_SYNTAX.test(readFileSync(new URL(url), "utf8"));
}

/** tsx marks the URL of a file that it takes for CommonJS, and would load it under a name that traces cannot use. */
const TSX_MARK = /(%3F|\?)tsx-commonjs-.*/;

function withFormat(found: ResolveFnOutput): ResolveFnOutput {
  const url = found.url.replace(TSX_MARK, "");
  return found.format !== "module" && isUsersModule(url) ? { ...found, url, format: "module" } : found;
}

/** What to look for, and from where. Boxcar and the user's zod are the running copies: others have classes of their own. */
function redirect(specifier: string, context: ResolveHookContext): [string, ResolveHookContext] {
  const fromHere = { ...context, parentURL: import.meta.url };
  if (specifier === "zod" && !context.parentURL?.includes("/node_modules/")) return ["./zod.js", fromHere];
  return [specifier, /^boxcar-amr($|\/)/.test(specifier) ? fromHere : context];
}

let importsPort: MessagePort | undefined;

/** From then on the port gets each import, as the URLs of the importing module and the imported one. */
export function initialize(port: MessagePort): void {
  importsPort = port;
}

function reported({ parentURL }: ResolveHookContext, found: ResolveFnOutput): ResolveFnOutput {
  importsPort?.postMessage([parentURL, found.url.replace(TSX_MARK, "")]);
  return withFormat(found);
}

/** For `module.register`. */
export const resolve: ResolveHook = async (specifier, context, next) =>
  reported(context, await next(...redirect(specifier, context)));

/** For `module.registerHooks`. */
export const resolveSync = (
  specifier: string,
  context: ResolveHookContext,
  next: (specifier: string, context: ResolveHookContext) => ResolveFnOutput,
): ResolveFnOutput => reported(context, next(...redirect(specifier, context)));
