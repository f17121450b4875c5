// Node spends about a millisecond on each module that it loads, and as long again compiling it, and every rank loads a
// few hundred. So the build moves the code of dist/ and of its libraries into a few scripts in dist/merged/, compiles
// those to bytecode, and leaves in each module's place one that re-exports it. There is still one copy of every class,
// at whichever path it is imported, and `import.meta.url` keeps its value.
import { copyFileSync, cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, relative, resolve, sep } from "node:path";
import { setFlagsFromString } from "node:v8";
import { rollup } from "rollup";
import { groupsOf } from "./groups.js";
import { bundleLibrary, LIBRARIES } from "./libraries.js";
import { asModule, asScript } from "./link.js";

/** Begins the id of a module that only re-exports the one whose path follows. */
const FACE = "\0";

const slashed = (path) => path.replaceAll(sep, "/");
const isScript = (fileName) => fileName.startsWith("merged/");

/** What a module imports later, it imports by its URL, as it would name a worker. */
const readModule = (path) =>
  readFileSync(path, "utf8").replace(/\bimport\(("\.[^"]+")\)/g, "import(new URL($1, import.meta.url).href)");

/** The kernel compiler replaces some of its folder's modules as it loads them, so it moves to a plain copy. */
function setCompilerApart(dist) {
  cpSync(join(dist, "src/kernel"), join(dist, "unmerged/kernel"), { recursive: true });
  cpSync(join(dist, "src/errors.js"), join(dist, "unmerged/errors.js"));
  rmSync(join(dist, "src/kernel/compiler"), { recursive: true });
}

function pluginFor(root, dist, sources) {
  const pathFrom = (fileName, id) => JSON.stringify(`./${slashed(relative(dirname(join(dist, fileName)), id))}`);
  return {
    name: "keep-places",
    resolveId(name, importer) {
      if (importer === undefined || importer.startsWith(FACE) || LIBRARIES.includes(name)) return name;
      return name.startsWith(".") && resolve(dirname(importer), name);
    },
    resolveDynamicImport: () => false,
    async load(id) {
      if (LIBRARIES.includes(id)) return bundleLibrary(root, id, [...sources.values()]);
      if (!id.startsWith(FACE)) return sources.get(id);
      const path = id.slice(FACE.length);
      const { hasDefaultExport } = await this.load({ id: path });
      return `export * from ${JSON.stringify(path)};${hasDefaultExport ? `export { default } from ${JSON.stringify(path)};` : ""}`;
    },
    renderDynamicImport: ({ chunk }) => (isScript(chunk.fileName) ? { left: "$import(", right: ")" } : null),
    resolveImportMeta: (_, { chunkId, moduleId }) =>
      isScript(chunkId) ? `new URL(${pathFrom(chunkId, moduleId)}, folderUrl).href` : null,
  };
}

/** Of every function, since V8 would otherwise compile each at its first call. */
function writeBytecode(dist, names) {
  const { bytecodeFile, compile } = createRequire(import.meta.url)(join(dist, "merged/load.cjs"));
  setFlagsFromString("--no-lazy");
  const scripts = names.map(compile);
  setFlagsFromString("--lazy");
  mkdirSync(dirname(bytecodeFile("")));
  for (const [n, name] of names.entries()) writeFileSync(bytecodeFile(name), scripts[n].createCachedData());
}

export async function mergeModules(root, dist) {
  setCompilerApart(dist);
  const nameOf = (id) => (LIBRARIES.includes(id) ? id : slashed(relative(dist, id)).replace(/\.js$/, ""));
  const files = readdirSync(dist, { recursive: true }).filter((file) => /^(?!unmerged).*\.js$/.test(file));
  const sources = new Map(files.sort().map((file) => [join(dist, file), readModule(join(dist, file))]));
  const bundle = await rollup({
    input: Object.fromEntries([...sources.keys()].map((path) => [nameOf(path), FACE + path])),
    treeshake: false,
    onwarn(warning, warn) {
      if (!["CIRCULAR_DEPENDENCY", "EMPTY_BUNDLE", "THIS_IS_UNDEFINED"].includes(warning.code)) warn(warning);
    },
    plugins: [pluginFor(root, dist, sources)],
  });
  let groups;
  const { output } = await bundle.generate({
    dir: dist,
    chunkFileNames: "merged/[name].js",
    hoistTransitiveImports: false,
    minifyInternalExports: false,
    manualChunks(id, { getModuleInfo }) {
      if (LIBRARIES.includes(id)) return id;
      groups ??= groupsOf([...sources.keys()].map(getModuleInfo));
      return groups.has(id) ? nameOf(groups.get(id)).replaceAll("/", "-") : undefined;
    },
  });
  mkdirSync(join(dist, "merged"));
  copyFileSync(new URL("load.cjs", import.meta.url), join(dist, "merged/load.cjs"));
  for (const { fileName, code } of output)
    writeFileSync(join(dist, fileName), (isScript(fileName) ? asScript : asModule)(code, fileName));
  writeBytecode(
    dist,
    output.filter(({ fileName }) => isScript(fileName)).map(({ fileName }) => fileName.slice("merged/".length)),
  );
}
