/** How much help Node needs to load a user's file. Hooks cost each rank a thread, and tsx as much again. */
import { existsSync, readFileSync, realpathSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { MODULE_SYNTAX } from "./user-module-hooks.ts";

/** Each includes those before it. */
const HELP = ["nothing", "hooks", "tsx"] as const;
type Help = (typeof HELP)[number];

/** For a file and all that it imports. Where that cannot be told from the text, the answer is tsx. `seen` gathers the JavaScript files. */
export function helpFor(path: URL | string, seen = new Set<string>()): Help {
  if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return "tsx";
  // Node goes by where a link leads.
  const url = pathToFileURL(realpathSync(path));
  if (!/\.m?js$/.test(url.pathname)) return "tsx";
  if (seen.has(url.href)) return "nothing";
  seen.add(url.href);
  const text = readFileSync(url, "utf8");
  if (!MODULE_SYNTAX.test(text) || /\bimport\s*\(|\b(require|createRequire)\s*\(/.test(text)) return "tsx";
  const needs = [...text.matchAll(/\b(?:from|import)\s*["']([^"']*)/g)].map(([, name]): Help => {
    if (/^\.\.?\//.test(name)) return helpFor(new URL(name, url), seen);
    if (/^boxcar-amr($|\/)/.test(name)) return findsRunningCopy(url) ? "nothing" : "hooks";
    return name.startsWith("node:") ? "nothing" : name === "zod" ? "hooks" : "tsx";
  });
  if (url.pathname.endsWith(".js") && !isInModulePackage(url)) needs.push("hooks");
  return HELP.findLast((help) => needs.includes(help)) ?? "nothing";
}

function findsRunningCopy(url: URL): boolean {
  const from = (place: URL | string): string => createRequire(place).resolve("boxcar-amr");
  try {
    return from(url) === from(import.meta.url);
  } catch {
    return false;
  }
}

/** Trimming drops a byte-order mark, which Node allows. */
function isInModulePackage(url: URL): boolean {
  const manifest = new URL("package.json", url);
  const above = new URL("../package.json", url);
  if (existsSync(manifest)) return JSON.parse(readFileSync(manifest, "utf8").trim()).type === "module";
  return above.href !== manifest.href && isInModulePackage(above);
}
