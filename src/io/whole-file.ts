/** Files that appear whole or not at all, and that outlast a power cut. */
import { closeSync, fsyncSync, openSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { writing } from "./system-error.ts";

export interface ReplaceOptions {
  /** The file is new, so it has this mode from its first moment, and is no link to another. */
  readonly mode?: number;
  /** Where it is written first. Writers that may overlap each need their own. */
  readonly temporary?: string;
}

/** A crash leaves the old text or the new, never a part. */
export function replaceFile(
  path: string,
  text: string,
  { mode, temporary = `${path}.temp` }: ReplaceOptions = {},
): void {
  writing(path, () => {
    rmSync(temporary, { force: true });
    try {
      writeFileSync(temporary, text, { flag: "wx", mode });
      renameSync(temporary, path);
    } finally {
      rmSync(temporary, { force: true });
    }
  });
}

/** Forces a file to the disk, so that its folder can then be renamed into place. */
export function flushFile(path: string): void {
  writing(path, () => {
    const descriptor = openSync(path, "r");
    try {
      fsyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
  });
}
