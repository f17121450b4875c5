/**
 * Keeps the code of users' kernels between runs. What is read here will be executed, so a folder or file that another
 * user could have written is ignored, and a digest shows that a file is whole and belongs to its key.
 */
import { createHash } from "node:crypto";
import { lstatSync, mkdirSync, readFileSync, rmSync, type Stats, statSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

const DIGEST_BYTES = 32;
const WRITABLE_BY_OTHERS = 0o022;

const digestOf = (key: string, contents: Uint8Array): Buffer =>
  createHash("sha256").update(key).update(contents).digest();

const isPrivate = ({ uid, mode }: Stats): boolean => uid === process.getuid?.() && (mode & WRITABLE_BY_OTHERS) === 0;

/** Undefined if there is no such place, as on a node with no home or a read-only one. */
function privateFolder(): string | undefined {
  try {
    const folder = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "boxcar", "kernels");
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    return isPrivate(statSync(folder)) ? folder : undefined;
  } catch {
    return undefined;
  }
}

function read(path: string, key: string): Buffer | undefined {
  try {
    if (!isPrivate(lstatSync(path))) return undefined;
    const stored = readFileSync(path);
    const contents = stored.subarray(DIGEST_BYTES);
    return digestOf(key, contents).equals(stored.subarray(0, DIGEST_BYTES)) ? contents : undefined;
  } catch {
    return undefined;
  }
}

/** Ranks may write one file at once. A reader that meets half of it finds the digest wrong, and compiles for itself. */
function write(path: string, key: string, contents: Uint8Array): void {
  try {
    rmSync(path, { force: true });
    writeFileSync(path, Buffer.concat([digestOf(key, contents), contents]), { flag: "wx", mode: 0o600 });
  } catch {
    // A full or read-only disk costs only the next compilation.
  }
}

/** What `make` gives, from the cache if it is there. `key` holds all that the result depends on. */
export function cached(key: string, make: () => Uint8Array): Uint8Array {
  const folder = privateFolder();
  if (!folder) return make();
  const path = join(folder, createHash("sha256").update(key).digest("hex"));
  const found = read(path, key);
  if (found) return found;
  const made = make();
  write(path, key, made);
  return made;
}
