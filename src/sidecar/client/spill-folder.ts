/**
 * Where a run's snapshots are spilled. A folder under `analysis.spill_dir` lies outside the run's, so a copy of the run's
 * folder names it too. It therefore records its owner, and any other run takes a copy of it.
 */
import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { type Deck, inodeOf, reasonOf, writing } from "../../io/index.ts";
import { OWNER_FILE, SPILL_FOLDER } from "../ledger.ts";
import { nearestExisting, queueKeys } from "./queue-keys.ts";

export interface SpillFolder {
  /** As `run.json` has it: from the run's folder, or in full. */
  readonly path: string;
  /** Another run's folder, whose snapshots are owed to this one too. */
  readonly copiedFrom?: string;
}

interface Owner {
  readonly folder: string;
  readonly inode: string;
}

const ownerAt = (outDir: string): Owner => ({ folder: fs.realpathSync(outDir), inode: inodeOf(outDir) });

/** A run's folder that has been renamed has kept its inode. A spill folder of format 1 names no owner. */
function isOwnedBy(spill: string, outDir: string): boolean {
  let recorded: Partial<Owner>;
  try {
    recorded = Object(JSON.parse(fs.readFileSync(join(spill, OWNER_FILE), "utf8")));
  } catch {
    return false;
  }
  const { folder, inode } = ownerAt(outDir);
  const hasMoved = (from: string): boolean => !fs.existsSync(from) || inodeOf(from) !== inode;
  return recorded.inode === inode && (recorded.folder === folder || hasMoved(String(recorded.folder)));
}

const holdsSnapshots = (spill: string): boolean =>
  fs.existsSync(spill) && fs.readdirSync(spill).some((name) => name !== OWNER_FILE);

/**
 * Writes nothing. A run that is taken up again keeps the `recorded` folder for as long as any snapshot is in it. A job
 * that will spill nothing gives no deck.
 */
export function chooseSpillFolder(deck: Deck | undefined, outDir: string, recorded: string | undefined): SpillFolder {
  if (recorded === undefined) return { path: newSpillFolder(deck) };
  const earlier = resolve(outDir, recorded);
  const isOwn = !isAbsolute(recorded) || isOwnedBy(earlier, outDir);
  if (holdsSnapshots(earlier)) return isOwn ? { path: recorded } : { path: newSpillFolder(deck), copiedFrom: earlier };
  const path = newSpillFolder(deck);
  return { path: isOwn && dirname(path) === dirname(recorded) ? recorded : path };
}

function newSpillFolder(deck: Deck | undefined): string {
  const spill_dir = deck?.read("analysis", queueKeys).spill_dir;
  if (!deck || spill_dir === undefined) return SPILL_FOLDER;
  try {
    const nearest = nearestExisting(resolve(spill_dir));
    if (!fs.statSync(nearest).isDirectory()) throw Object.assign(new Error(), { code: "ENOTDIR" });
    fs.accessSync(nearest, fs.constants.W_OK);
  } catch (error) {
    throw deck.error("analysis.spill_dir", `nothing can be written there: ${reasonOf(error)}`);
  }
  // Several runs may name the same scratch folder.
  return join(resolve(spill_dir), `boxcar-${randomBytes(6).toString("hex")}`);
}

/** On one rank, before `run.json` names the folder. Gives a line for the user, if there is anything to say. */
export function claimSpillFolder(outDir: string, { path, copiedFrom }: SpillFolder): string | undefined {
  const folder = resolve(outDir, path);
  writing(folder, () => {
    if (copiedFrom) fs.cpSync(copiedFrom, folder, { recursive: true, mode: fs.constants.COPYFILE_FICLONE });
    if (!isAbsolute(path)) return fs.rmSync(join(folder, OWNER_FILE), { force: true });
    fs.mkdirSync(folder, { recursive: true });
    fs.writeFileSync(join(folder, OWNER_FILE), `${JSON.stringify(ownerAt(outDir))}\n`);
  });
  return (
    copiedFrom && `${copiedFrom} may be another run's, so its snapshots are copied to ${folder} and left there too`
  );
}
