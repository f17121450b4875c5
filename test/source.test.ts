// Rules that hold for all of the source.
import { readdirSync, readFileSync } from "node:fs";
import { posix, sep } from "node:path";
import { expect, test } from "vitest";
import { project } from "./support/process.js";

/** Highest first. */
const LAYERS = [
  "exports",
  "src/cli",
  "src/suite",
  "apps/nyx-lite",
  "apps/viewer",
  "src/serve",
  "src/run",
  "src/attach",
  "src/steering",
  "src/scheduler",
  "src/sidecar",
  "analysis/fragments",
  "analysis/extracts",
  "analysis/moments",
  "analysis/gimlet",
  "analysis/reeber",
  "src/task",
  "src/physics",
  "src/io",
  "src/solvers",
  "src/amr",
  "src/comm",
  "src/kernel",
  "src/math",
];
const FREE_TO_ALL = ["src/errors.ts", "src/quantities.ts", "src/stack-traces.ts", "src/suggest.ts"];
const FACES = LAYERS.flatMap((layer) => [`${layer}/index.ts`, `${layer}/service.ts`]);

/** Files whose results are only shown, or that name such functions in order to refuse them. */
const STORE_NOTHING = ["src/kernel/language/", "apps/viewer/page/", "src/run/stepping/step-timer.ts"];

/**
 * `Amr` and the classes that users write refer to each other in the public API, as they do in AMReX. So these files may
 * import its type, and nothing else, although it imports them.
 */
const MAY_NAME_AMR = ["amr-level.ts", "hierarchy.ts", "simulation.ts"].map((name) => `src/amr/levels/${name}`);
const AMR_TYPE_IMPORT = 'import type { Amr } from "./amr.ts";';

const MOST_FILES_IN_A_FOLDER = 21;

const COMMENT_OR_STRING = /\/\*[\s\S]*?\*\/|\/\/.*|"(?:\\.|[^"\\\n])*"/g;

const sources = ["src", "apps", "analysis", "exports", "examples"]
  .flatMap((top) => readdirSync(project(top), { recursive: true }).map((file) => `${top}/${file}`.replaceAll(sep, "/")))
  .filter((path) => path.endsWith(".ts"))
  .map((path) => ({ path, text: readFileSync(project(path), "utf8") }));

const layerOf = (path: string) => LAYERS.findIndex((layer) => path.startsWith(`${layer}/`));

const specifiersIn = (text: string) => [...text.matchAll(/\b(?:from|import) ?\(?"([^"]+)"/g)].map(([, name]) => name);

function breachesOfLayers(path: string, text: string): string[] {
  const isAllowed = (target: string) =>
    FREE_TO_ALL.includes(target) ||
    (layerOf(path) >= 0 && layerOf(target) === layerOf(path)) ||
    (layerOf(path) >= 0 && layerOf(target) > layerOf(path) && FACES.includes(target));
  return specifiersIn(text)
    .filter((name) => /^([.#]|boxcar-amr)/.test(name))
    .filter((name) => !name.startsWith(".") || !isAllowed(posix.join(posix.dirname(path), name)));
}

/** The project's files that one imports, for values or for types. */
function importsOf(path: string, text: string): string[] {
  const counted = MAY_NAME_AMR.includes(path) ? text.replace(AMR_TYPE_IMPORT, "") : text;
  return specifiersIn(counted)
    .filter((name) => name.startsWith("."))
    .map((name) => posix.join(posix.dirname(path), name));
}

/** A depth-first search, which gives a circle for each import that leads back to a file on its path. */
function circlesIn(imports: Map<string, string[]>): string[] {
  const circles: string[] = [];
  const done = new Set<string>();
  const visit = (file: string, path: string[]) => {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(" -> "));
    else if (!done.has(file)) {
      for (const next of imports.get(file) ?? []) visit(next, [...path, file]);
      done.add(file);
    }
  };
  for (const file of imports.keys()) visit(file, []);
  return circles;
}

/** The starts of declarations such as `const [a, b] = [x, y];`. Taking apart a computed list is fine. */
function joinedDeclarationsIn(text: string): string[] {
  const code = text.replace(COMMENT_OR_STRING, "");
  const starts = [...code.matchAll(/\b(?:const|let) \[[^;=]*\](?:: [^;=]*)? =\s+\[(?!\.\.\.)/g)];
  const isWholeValue = (start: RegExpExecArray) => {
    let end = start.index + start[0].length;
    for (let depth = 1; depth > 0 && end < code.length; end++) {
      if (code[end] === "[") depth++;
      if (code[end] === "]") depth--;
    }
    return /^( as \w+)?;/.test(code.slice(end));
  };
  return starts.filter(isWholeValue).map(([start]) => start);
}

/** IEEE 754 does not fix the last bit of these. A whole power of 2 is exact. */
function inexactIn(text: string): string[] {
  const code = text.replace(COMMENT_OR_STRING, "").replace(/(?<![\w.])2 \*\* -?\d+(?![\w.])/g, "");
  return code.match(/Math\.(pow|exp|expm1|log\w*|a?(sin|cos|tan)h?|atan2|cbrt|hypot|random)\b|\*\*/g) ?? [];
}

test("the checks below catch what they should", () => {
  const breaches = (line: string) => breachesOfLayers("src/io/a.ts", line).length;
  expect(breaches('import { A } from "../amr/index.ts"; import "./b.ts"; import { B } from "../errors.ts";')).toBe(0);
  expect(breaches('export * from "../amr/box.ts"; await import("../run/index.ts"); import "#src/amr/index";')).toBe(3);
  expect(inexactIn('Math.log10(x) + x ** 2 + 2 ** n + 12 ** 2 + 2 ** 0.5 + 2 ** 32 + "**" // Math.exp')).toHaveLength(
    5,
  );
  expect(circlesIn(new Map(Object.entries({ a: ["b", "d"], b: ["c", "d"], c: ["a"], d: [] })))).toEqual([
    "a -> b -> c -> a",
  ]);
  expect(importsOf("src/io/a.ts", 'import type { B } from "./b.ts"; import "node:fs";')).toEqual(["src/io/b.ts"]);
  expect(joinedDeclarationsIn("const [a, { b }] = [x[0], y]; let [c, d] = [\n  0,\n  1,\n];")).toHaveLength(2);
  expect(joinedDeclarationsIn("const [a, b] = [x, y].map(f); const [c] = [...set]; [a, b] = [b, a];")).toEqual([]);
});

test("imports go only down the layers, and only through a folder's face", () => {
  const product = sources.filter(({ path }) => !path.startsWith("examples/"));
  expect(product.map(({ path }) => path).filter((path) => layerOf(path) < 0)).toEqual(FREE_TO_ALL);
  expect(product.flatMap(({ path, text }) => breachesOfLayers(path, text).map((name) => `${path}: ${name}`))).toEqual(
    [],
  );
});

test("no files import each other in a circle", () => {
  expect(circlesIn(new Map(sources.map(({ path, text }) => [path, importsOf(path, text)])))).toEqual([]);
});

test("no folder is a heap of files", () => {
  const counts = new Map<string, number>();
  for (const { path } of sources) {
    const folder = posix.dirname(path);
    counts.set(folder, (counts.get(folder) ?? 0) + 1);
  }
  expect([...counts].filter(([, files]) => files > MOST_FILES_IN_A_FOLDER)).toEqual([]);
});

test("unrelated declarations are not joined in one statement", () => {
  expect(sources.flatMap(({ path, text }) => joinedDeclarationsIn(text).map((start) => `${path}: ${start}`))).toEqual(
    [],
  );
});

test("examples use only the package's exports", () => {
  const names = sources.filter(({ path }) => path.startsWith("examples/")).flatMap(({ text }) => specifiersIn(text));
  expect(names).toContain("boxcar-amr");
  expect(names.filter((name) => !/^(boxcar-amr|node:|\.\/)/.test(name))).toEqual([]);
});

test("no stored value comes from a function whose bits change with the machine", () => {
  const storing = sources.filter(({ path }) => !STORE_NOTHING.some((start) => path.startsWith(start)));
  expect(storing.flatMap(({ path, text }) => inexactIn(text).map((use) => `${path}: ${use}`))).toEqual([]);
});

test("what a service thread loads at its start has none of the code that ranks run", () => {
  const texts = new Map(sources.map(({ path, text }) => [path, text]));
  const loaded = new Set(["src/cli/main.ts", "src/run/service.ts", "src/scheduler/service.ts"]);
  for (const path of loaded) {
    const statics = texts.get(path)?.matchAll(/^(?:import|export) (?!type )[^;]*? from "([^"]+)";/gm) ?? [];
    for (const [, name] of statics) loaded.add(name.startsWith(".") ? posix.join(posix.dirname(path), name) : name);
  }
  expect(loaded).toContain("src/sidecar/service/dispatcher.ts");
  expect([...loaded].filter((path) => /\/client\/|^src\/(amr|kernel|physics)\/|^zod$/.test(path))).toEqual([]);
});
