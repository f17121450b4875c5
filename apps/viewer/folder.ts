/** The only way in which the viewer reaches a run's files. Nothing that lies outside the folder gets through. */
import { closeSync, existsSync, openSync, readdirSync, readSync, realpathSync, type Stats, statSync } from "node:fs";
import { join, sep } from "node:path";
import { InputError } from "../../src/errors.ts";
import { byNumber } from "../../src/io/service.ts";

export interface Found {
  readonly path: string;
  readonly stats: Stats;
}

/** Hidden names are those of unfinished products and of the token; `..` is among them. */
const isPlain = (name: string): boolean => /^[^./\\\0][^/\\\0]*$/.test(name);

export class RunFolder {
  readonly root: string;

  constructor(path: string) {
    if (!existsSync(join(path, "run.json"))) {
      const problem = existsSync(path) ? "it has no run.json" : "there is no such folder";
      throw new InputError(`${path} is not the folder of a run: ${problem}`);
    }
    this.root = realpathSync(path);
  }

  /** A file or a folder, after all links. Pipes and devices are left alone, since reading them may never end. */
  find(...names: readonly string[]): Found | undefined {
    if (!names.every(isPlain)) return undefined;
    try {
      const path = realpathSync(join(this.root, ...names));
      const isInside =
        path.startsWith(this.root + sep) &&
        path
          .slice(this.root.length + 1)
          .split(sep)
          .every(isPlain);
      const stats = statSync(path);
      return isInside && (stats.isFile() || stats.isDirectory()) ? { path, stats } : undefined;
    } catch {
      return undefined;
    }
  }

  file(...names: readonly string[]): Found | undefined {
    const found = this.find(...names);
    return found?.stats.isFile() ? found : undefined;
  }

  list(...names: readonly string[]): string[] {
    const found = this.find(...names);
    try {
      return found ? readdirSync(found.path).filter(isPlain).sort(byNumber) : [];
    } catch {
      return [];
    }
  }
}

export function readPart({ path, stats }: Found, most = Infinity, start = 0): Buffer {
  const bytes = Buffer.alloc(Math.min(stats.size - start, most));
  const descriptor = openSync(path, "r");
  try {
    return bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, start));
  } finally {
    closeSync(descriptor);
  }
}
