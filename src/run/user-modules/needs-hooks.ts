/** Before Node 26, loader hooks cost each rank a thread. A module in a project that has Boxcar installed may do without. */
import { existsSync, readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { filesOfCode } from "../../task/index.ts";

function isInModulePackage(path: string): boolean {
  const folder = dirname(path);
  const manifest = join(folder, "package.json");
  // Trimming drops a byte-order mark, which Node allows.
  if (existsSync(manifest)) return JSON.parse(readFileSync(manifest, "utf8").trim()).type === "module";
  return folder !== path && isInModulePackage(folder);
}

function findsRunningCopy(file: string): boolean {
  const from = (place: string): string => createRequire(place).resolve("boxcar-amr");
  try {
    return from(file) === from(import.meta.url);
  } catch {
    return false;
  }
}

/** Whether Node alone loads it as the hooks would, and its text shows all that it imports. */
function isPlain(file: string): boolean {
  if (!file.endsWith(".mjs") && !(file.endsWith(".js") && isInModulePackage(file))) return false;
  const text = readFileSync(file, "utf8");
  const isPlainImport = (name: string): boolean =>
    /^boxcar-amr($|\/)/.test(name) ? findsRunningCopy(file) : /^(node:|\.\.?\/[\w./-]+$)/.test(name);
  const imports = [...text.matchAll(/\b(?:from|import)\s*["']([^"']*)/g)];
  return !/\bimport\s*\(/.test(text) && imports.every(([, name]) => isPlainImport(name));
}

export const needsHooks = (path: string): boolean => !filesOfCode(path).every(isPlain);
