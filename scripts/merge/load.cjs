// Runs the merged scripts beside it, each once in a thread, from the bytecode that the build left for this V8.
const { existsSync, readFileSync } = require("node:fs");
const { join } = require("node:path");
const { pathToFileURL } = require("node:url");
const { Script } = require("node:vm");

const folderUrl = `${pathToFileURL(__dirname)}/`;
const loaded = new Map();

const bytecodeFile = (name) => join(__dirname, `bytecode-${process.arch}-${process.versions.v8}`, `${name}.bin`);

/** V8 compiles the source itself if there is no bytecode, or if that was made under other flags. */
function compile(name) {
  const filename = join(__dirname, name);
  const cachedData = existsSync(bytecodeFile(name)) ? readFileSync(bytecodeFile(name)) : undefined;
  return new Script(readFileSync(filename, "latin1"), { filename, cachedData });
}

/** A script cannot use `import()` itself on every version of Node. */
const $import = (specifier) => import(specifier);

/** Gives a script's exports. */
function $load(name) {
  if (!loaded.has(name)) loaded.set(name, compile(name).runInThisContext()($load, $import, require, folderUrl));
  return loaded.get(name);
}

module.exports = { $load, bytecodeFile, compile };
