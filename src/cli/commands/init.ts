/** `boxcar init`: a deck and an analysis to start from. They are those of examples/starter. */
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Command } from "commander";
import { detectLauncher } from "../../comm/service.ts";
import { writing } from "../../io/service.ts";
import { example, folder } from "../flags.ts";
import { printable } from "../printable.ts";

export const STARTER = new URL("../../../../examples/starter/", import.meta.url);

const FILES = { inputs: "a small Lyman-alpha box, with its tasks", "dense-gas.ts": "an analysis of your own" };

/** False if something has that name already. */
function copyIfAbsent(name: string, path: string): boolean {
  const contents = readFileSync(new URL(name, STARTER));
  return writing(path, () => {
    try {
      writeFileSync(path, contents, { flag: "wx" });
      return true;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === "EEXIST") return false;
      throw error;
    }
  });
}

const forShell = (word: string): string => (/^[\w./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

function init(target: string): void {
  if (detectLauncher()?.rank) return;
  writing(target, () => mkdirSync(target, { recursive: true }));
  const lines = Object.entries(FILES).map(([name, what]) => {
    const path = join(target, name);
    return copyIfAbsent(name, path) ? `Wrote ${path}: ${what}` : `Kept ${path}, which was there already`;
  });
  lines.push(`Next: boxcar run ${forShell(join(target, "inputs"))} --sidecars 1`);
  process.stdout.write(printable(`${lines.join("\n")}\n`));
}

export function addInitCommand(boxcar: Command): void {
  boxcar
    .command("init")
    .description("write a working deck and an analysis to start from; no file is overwritten")
    .argument("[dir]", "where to write them", folder, ".")
    .addHelpText("after", example("boxcar init study", "boxcar run study/inputs --sidecars 1"))
    .action(init);
}
