// Rules that hold for all of the source.
import { readdirSync, readFileSync } from "node:fs";
import { posix, sep } from "node:path";
import { expect, test } from "vitest";
import { project } from "./support/process.js";

/** Highest first. */
const LAYERS = [
  "exports",
  "src/cli",
  "apps/nyx-lite",
  "apps/viewer",
  "analysis/fragments",
  "analysis/extracts",
  "analysis/moments",
  "analysis/gimlet",
  "analysis/reeber",
  "src/run",
  "src/scheduler",
  "src/sidecar",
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

/** Files whose results are only shown. */
const STORE_NOTHING = ["apps/viewer/page/", "src/run/step-timer.ts"];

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
});

test("imports go only down the layers, and only through a folder's face", () => {
  const product = sources.filter(({ path }) => !path.startsWith("examples/"));
  expect(product.map(({ path }) => path).filter((path) => layerOf(path) < 0)).toEqual(FREE_TO_ALL);
  expect(product.flatMap(({ path, text }) => breachesOfLayers(path, text).map((name) => `${path}: ${name}`))).toEqual(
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
