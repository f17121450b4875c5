/** Stack traces in terms of the source. Node could map them itself, but would read the source maps at every start. */
import { readFileSync } from "node:fs";
import { SourceMap } from "node:module";
import { fileURLToPath } from "node:url";

const DIST = new URL("../", import.meta.url);

/** A place in one of the build's bundles, under the name that scripts/load.cjs gives it. */
const BUNDLED_PLACE = /boxcar-amr\/dist\/(\w+\.cjs):(\d+):(\d+)/g;

const maps = new Map<string, SourceMap>();

/** Where a place in a bundle came from. Lines and columns count from 0. */
export function sourceOf(
  bundle: string,
  line: number,
  column: number,
): { url: URL; line: number; column: number } | undefined {
  const map = maps.get(bundle) ?? new SourceMap(JSON.parse(readFileSync(new URL(`${bundle}.map`, DIST), "utf8")));
  maps.set(bundle, map);
  const entry = map.findEntry(line, column);
  // What the build itself wrote has no file.
  if (!("originalSource" in entry && entry.originalSource?.startsWith("../"))) return undefined;
  return { url: new URL(entry.originalSource, DIST), line: entry.originalLine, column: entry.originalColumn };
}

/** The same trace, with the file, line and column of the source for each place in a bundle. */
export function inSource(trace: string): string {
  return trace.replace(BUNDLED_PLACE, (place, bundle: string, line: string, column: string) => {
    const source = sourceOf(bundle, Number(line) - 1, Number(column) - 1);
    return source ? `${fileURLToPath(source.url)}:${source.line + 1}:${source.column + 1}` : place;
  });
}
