// Loads the bundles that lie beside it in dist/. Every rank does so, and V8's code cache spares each the compiling.
const { existsSync, readFileSync, writeFileSync } = require("node:fs");
const { wrap } = require("node:module");
const { join } = require("node:path");
const { Script } = require("node:vm");
const { isMainThread } = require("node:worker_threads");

/** Debuggers, profilers and Node's own traces find a source map only if Node has loaded the file. */
const needsSourceMap = /--(inspect|cpu-prof|heap-prof|enable-source-maps)/.test(
  `${process.execArgv} ${process.env.NODE_OPTIONS}`,
);

/** A rank's cache also has the functions of a run, which other threads would load in vain. */
const cacheOf = (name, thread = isMainThread ? "main" : "rank") =>
  join(__dirname, `${name}.${thread}.${process.arch}-${process.versions.v8}.cache`);
const loaded = new Map();

/** `require`, but from its cache for a bundle. */
function load(name) {
  if (needsSourceMap || !name.startsWith("./")) return require(name);
  if (loaded.has(name)) return loaded.get(name).exports;
  const path = join(__dirname, name);
  const cachedData = existsSync(cacheOf(name)) ? readFileSync(cacheOf(name)) : undefined;
  // A cache keeps its script's name, so that must not say where the package was built.
  const script = new Script(wrap(readFileSync(path, "latin1")), {
    filename: `boxcar-amr/dist${name.slice(1)}`,
    cachedData,
  });
  // A script cannot use `import()` itself on every version of Node.
  const bundle = { script, exports: {}, import: (specifier) => import(specifier) };
  loaded.set(name, bundle);
  script.runInThisContext()(bundle.exports, load, bundle, path, __dirname);
  return bundle.exports;
}

/** By a module's path, a function that runs the module, the first time, and lists its exports. */
exports.modules = load("./boxcar.cjs");

/** For the build. A cache holds the functions that have run so far. */
exports.writeCaches = (thread) => {
  for (const [name, { script }] of loaded) writeFileSync(cacheOf(name, thread), script.createCachedData());
};
