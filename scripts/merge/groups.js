// Which modules share a merged script.
import { dirname, resolve } from "node:path";

/** The modules that this one loads by their paths: with `import()`, or as a worker or a program. */
const namedBy = ({ id, code }) =>
  [...code.matchAll(/"([^"]+\.js)", import\.meta\.url/g)].map(([, path]) => resolve(dirname(id), path));

/**
 * By module, the first module of its group. A root is a module that is loaded by its path, such as a worker's or one of
 * the package's exports. Modules go together when the same roots import them, so no root loads more than it did, and
 * no groups import each other.
 */
export function groupsOf(modules) {
  const byId = new Map(modules.map((module) => [module.id, module]));
  const imported = new Set(modules.flatMap(({ importedIds }) => importedIds));
  const named = new Set(modules.flatMap(namedBy));
  const rootsOf = new Map([...imported].sort().flatMap((id) => (byId.has(id) ? [[id, []]] : [])));
  for (const root of modules.filter(({ id }) => !imported.has(id) || named.has(id))) {
    const reached = new Set([root.id]);
    for (const id of reached) for (const next of byId.get(id)?.importedIds ?? []) reached.add(next);
    for (const id of reached) rootsOf.get(id)?.push(root.id);
  }
  const firsts = new Map([...rootsOf].reverse().map(([id, roots]) => [`${roots}`, id]));
  return new Map([...rootsOf].map(([id, roots]) => [id, firsts.get(`${roots}`)]));
}
