// Node spends about a millisecond on each module that it loads, and every rank needs a few hundred. So the source and
// its libraries go into dist/boxcar.cjs, with a source map. A module in there runs when it is first imported.
// In each module's own place in dist/, three lines re-export it, so there is one copy of every class.
import { spawnSync } from "node:child_process";
import { copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join, posix, relative, sep } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";
import { noticesOf } from "./notices.js";

/** The packages have files of their own beside their code. The tables are for encodings that we never ask for. */
const EXTERNAL = ["acorn", "koffi", "tsx", "esbuild", "h5wasm", "./node_modules/iconv-lite/encodings/tables/*"];

/** Node runs this in a thread of its own, which needs nothing of the bundle. */
const LOADER_HOOKS = "src/run/user-modules/hooks.js";

const BANNER = `"use strict";
const $dist = require("node:url").pathToFileURL(__dirname + "/");
const $import = module.import ?? ((specifier) => import(specifier));`;

const compiledPath = (source) => source.replaceAll(sep, "/").replace(/\.ts$/, ".js");

/** `import.meta.url` stays that of the module's own place, where its .wasm files lie. */
const keepPlaces = (root) => ({
  name: "keep-places",
  setup({ onLoad }) {
    onLoad({ filter: /\.ts$/, namespace: "file" }, ({ path }) => ({
      loader: "ts",
      contents: readFileSync(path, "utf8")
        .replaceAll("import.meta.url", `new URL("${compiledPath(relative(root, path))}", $dist).href`)
        .replace(/(?<!typeof )\bimport\((?!\s*"\.)/g, () => "$import("),
    }));
  },
});

/** zod is a third of the code, and only ranks use it. */
const zodApart = {
  name: "zod-apart",
  setup({ onResolve }) {
    onResolve({ filter: /^zod$/ }, ({ kind }) =>
      kind === "entry-point" ? null : { path: "./zod.cjs", external: true },
    );
  },
};

/** "list:all" is the bundle's entry, and "list:PATH" lists the values that a module exports, in the order of `names`. */
function exportLists(root, names) {
  const entry = [...names.keys()].map((path) => `exports["${path}"] = () => require("list:${path}");`).join("\n");
  const listOf = (path) =>
    `import * as all from "./${path}"; module.exports = [${names.get(path).map((name) => `all.${name}`)}];`;
  return {
    name: "export-lists",
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /^list:/ }, ({ path }) => ({ path: path.slice("list:".length), namespace: "list" }));
      onLoad({ filter: /./, namespace: "list" }, ({ path }) => ({
        resolveDir: root,
        contents: path === "all" ? entry : listOf(path),
      }));
    },
  };
}

/** load.cjs reads a byte for a character, which is faster. esbuild has escaped all but those in regular expressions. */
const inAscii = (code) =>
  code.replace(/[\u0080-\uffff]/g, (letter) => `\\u${letter.charCodeAt(0).toString(16).padStart(4, "0")}`);

function reexporting(path, names) {
  const loader = posix.relative(posix.dirname(path), "load.cjs");
  return `import { createRequire } from "node:module";
const [${names.map((_, n) => `$${n}`).join(", ")}] = createRequire(import.meta.url)("${loader}").modules["${path}"]();
export { ${names.map((name, n) => `$${n} as ${name}`).join(", ")} };
`;
}

/** By path, the names that each module exports. One with none is a program, such as a rank's, and stays as it is. */
async function exportedNames(dist, sources) {
  const names = new Map();
  for (const path of sources.map(compiledPath)) {
    if (path.startsWith("src/kernel/build/") || path === LOADER_HOOKS) continue;
    if (!/^export (?!\{\};)/m.test(readFileSync(join(dist, path), "utf8"))) continue;
    names.set(path, Object.keys(await import(pathToFileURL(join(dist, path)).href)));
  }
  return names;
}

/** `sources` are the files that tsc has compiled into `dist`, by their paths from `root`. */
export async function bundleCode(root, dist, sources) {
  const names = await exportedNames(dist, sources);
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: { boxcar: "list:all", zod: "zod" },
    outdir: dist,
    outExtension: { ".js": ".cjs" },
    bundle: true,
    platform: "node",
    target: "node20.15",
    mainFields: ["module", "main"],
    // fflate's build for Node loads more of Node than we need.
    alias: { fflate: "fflate/browser", "fast-png": "./scripts/lazy-png.js" },
    external: EXTERNAL,
    banner: { js: BANNER },
    plugins: [keepPlaces(root), zodApart, exportLists(root, names)],
    minifyWhitespace: true,
    lineLimit: 200,
    sourcemap: true,
    // The package has the source itself.
    sourcesContent: false,
    legalComments: "none",
    metafile: true,
  });
  for (const [file, output] of Object.entries(metafile.outputs).filter(([file]) => file.endsWith(".cjs")))
    writeFileSync(join(root, file), inAscii(readFileSync(join(root, file), "utf8")) + noticesOf(root, output));
  for (const [path, exported] of names) writeFileSync(join(dist, path), reexporting(path, exported));

  copyFileSync(new URL("load.cjs", import.meta.url), join(dist, "load.cjs"));
  const { modules, writeCaches } = createRequire(import.meta.url)(join(dist, "load.cjs"));
  for (const run of Object.values(modules)) run();
  writeCaches("main");
  writeCaches("rank");
  cacheRun(root);
}

/** Adds to the ranks' cache, which spares each 30 ms. If the run fails, that cache just stays as it is. */
function cacheRun(root) {
  const out = mkdtempSync(join(tmpdir(), "boxcar-build-"));
  const node = ["--require", join(root, "scripts/cache-rank.cjs"), join(root, "bin/boxcar.js")];
  const run = ["run", join(root, "examples/lya-box/inputs"), "amr.n_cell=8 8 8", "max_step=1", "--out", out];
  spawnSync(process.execPath, [...node, ...run], { env: { ...process.env, BOXCAR_MPI: "none" }, timeout: 60_000 });
  rmSync(out, { recursive: true, force: true });
}
