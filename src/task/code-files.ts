/**
 * The files of a user's code: a module or a script, and the user's others that it loads. Packages do not count.
 * They are those that Node has loaded for it, and those that its text names, since it may load them only as it runs.
 */
import { readFileSync, realpathSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { fingerprintOf, sha256OfFile } from "../io/index.ts";
import { isUsersFile } from "../stack-traces.ts";

const SCRIPT_EXTENSION = String.raw`\.(?:py|sh|bash|[cm]?[jt]s|jl|[Rr]|pl|rb)`;
export const SCRIPT = new RegExp(`^[^-].*${SCRIPT_EXTENSION}$`);

const SCRIPT_NAME = new RegExp(String.raw`(?<![\w./-])[\w./-]+${SCRIPT_EXTENSION}(?![\w.])`, "g");
const COMMENT_LINE = /^[ \t]*(?:#|\/\/|\/\*|\* ).*/gm;
const PYTHON_IMPORT = /(?:^|[;:])[ \t]*(?:from[ \t]+([\w.]+)[ \t]+)?import[ \t]*(\([^)]*\)|[^\n#;]+)/gm;
const PYTHON_IMPORT_CALL = /(?:import_module|__import__)\(\s*["']([\w.]+)["']/g;

/** A longer file is a compiled program, or data. */
const MOST_TEXT_BYTES = 2 ** 20;

/** By file, those that this thread has imported for it. */
const imports = new Map<string, string[]>();

/** Both are URLs, as Node's hooks give them. */
export function noteImport(parent: string | undefined, child: string): void {
  if (!parent?.startsWith("file:") || !child.startsWith("file:")) return;
  const file = fileURLToPath(parent);
  imports.set(file, [...(imports.get(file) ?? []), fileURLToPath(child)]);
}

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

function loadedBy(file: string): string[] {
  const required = Object.values(createRequire(file).cache).filter((module) => module?.parent?.filename === file);
  return [...(imports.get(file) ?? []), ...required.flatMap((module) => module?.filename ?? [])];
}

/** What `import` and `require` are given, under whatever name `createRequire`'s result has. */
function namedByJavaScript(file: string, text: string): string[] {
  const aliases = [...text.matchAll(/(\w+)\s*=\s*(?:\w+\.)?createRequire\(/g)].map(([, name]) => `|\\b${name}`);
  const callers = String.raw`\bfrom|\bimport|\brequire|\)${aliases.join("")}`;
  const specifiers = text.matchAll(new RegExp(String.raw`(?:${callers})\s*\(?\s*["'\`](\.[^"'\`\n]*)["'\`]`, "g"));
  return [...specifiers].flatMap(([, specifier]) => {
    try {
      return createRequire(file).resolve(specifier);
    } catch {
      return [];
    }
  });
}

/** Every file that one of these dotted names could stand for, with the `__init__.py` of each package on the way. */
function pythonModules(names: readonly string[], file: string, roots: readonly string[]): string[] {
  return names.flatMap((name) => {
    const dots = name.length - name.replace(/^\.+/, "").length;
    const parts = name.split(".").filter(Boolean);
    const folders = dots > 0 ? [resolve(file, "../".repeat(dots))] : roots;
    const paths = folders.flatMap((folder) => parts.map((_, n) => join(folder, ...parts.slice(0, n + 1))));
    return paths.flatMap((path) => [`${path}.py`, join(path, "__init__.py")]);
  });
}

function namedByPython(file: string, text: string, roots: readonly string[]): string[] {
  const imported = [...text.replaceAll("\\\n", " ").matchAll(PYTHON_IMPORT)].flatMap(([, from, list]) => {
    const names = list.split(",").flatMap((item) => /[\w.]+/.exec(item.replace(/#.*/g, "")) ?? []);
    if (from === undefined) return names;
    return [from, ...names.map((name) => (from.endsWith(".") ? from + name : `${from}.${name}`))];
  });
  return pythonModules([...imported, ...[...text.matchAll(PYTHON_IMPORT_CALL)].map(([, name]) => name)], file, roots);
}

/** `roots` are where Python looks. What is named need not exist. */
function namedBy(file: string, roots: readonly string[]): string[] {
  if (/\.(json|node|wasm)$/.test(file) || statSync(file).size > MOST_TEXT_BYTES) return [];
  const whole = readFileSync(file, "utf8");
  if (whole.includes("\0")) return [];
  const text = whole.replace(COMMENT_LINE, "");
  if (/\.[cm]?[jt]sx?$/.test(file) || /^#!.*node/.test(whole)) return namedByJavaScript(file, text);
  if (file.endsWith(".py") || /^#!.*python/.test(whole)) return namedByPython(file, text, [dirname(file), ...roots]);
  // As in `source common.sh`, `python3 $HERE/plot.py` or `include("tools.jl")`.
  const names = text.replace(/\$\w+\//g, "").match(SCRIPT_NAME) ?? [];
  return names.flatMap((name) => [join(dirname(file), name), resolve(name)]);
}

/** In full. Call it once a module has been loaded. */
export function filesOfCode(path: string): string[] {
  const main = realpathSync(path);
  const roots = [dirname(main), ...(process.env.PYTHONPATH?.split(delimiter) ?? []).map((folder) => resolve(folder))];
  const files = new Set([main]);
  for (const file of files) {
    const others = [...loadedBy(file), ...namedBy(file, roots)].filter(isFile).map((other) => realpathSync(other));
    for (const other of others) if (isUsersFile(other) && !/\/(site|dist)-packages\//.test(other)) files.add(other);
  }
  return [...files];
}

/** For `python -m NAME`. */
export const filesOfPythonModule = (name: string): string[] =>
  pythonModules([`${name}.__main__`], resolve(), [resolve()]).filter(isFile);

/** Of the text of those files. Their names do not count. */
export function fingerprintOfModule(path: string): string {
  const hashes = filesOfCode(path).map((file) => sha256OfFile(file));
  return fingerprintOf(hashes.sort());
}
