/** Finds the program and the files that a deck's command names. */

import { accessSync, constants, statSync } from "node:fs";
import { delimiter, dirname, resolve } from "node:path";
import type { Deck } from "../../io/index.ts";
import { SCRIPT } from "../code-files.ts";

/** Only such a word is taken for a file, so that a file called `density` does not change the argument `density`. */
const LIKE_A_PATH = /^(?!-).*[./]/;

function isFile(path: string, access = constants.F_OK): boolean {
  try {
    accessSync(path, access);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** The words of a key, with the program's full path, and those of any files that lie only beside the deck. */
export function readCommand(deck: Deck, key: string): string[] {
  const [program, ...args] = deck.strings(key);
  if (program === undefined) throw deck.error(key, "expected a program and its arguments, such as python3 my.py");
  const { path, definitions } = deck.pack();
  const neighbours = [definitions.findLast((definition) => definition.key === key)?.file, path];
  const nearby = [".", ...neighbours.flatMap((file) => (file === undefined ? [] : dirname(file)))];
  const placesOf = (name: string, folders = nearby): string[] => [...new Set(folders.map((at) => resolve(at, name)))];

  const onPath = program.includes("/") ? [] : placesOf(program, process.env.PATH?.split(delimiter) ?? []);
  const executable = [...onPath, ...placesOf(program)].find((place) => isFile(place, constants.X_OK));
  if (executable === undefined) {
    const plain = placesOf(program).find((place) => isFile(place));
    if (plain) throw deck.error(key, `${plain} is not executable; name its interpreter first, or use chmod +x`);
    const where = `${onPath.length > 0 ? "on the PATH or " : ""}at ${placesOf(program).join(" or ")}`;
    const hint = /\s/.test(program) ? "; do not put the whole command in quotes" : "";
    throw deck.error(key, `there is no program "${program}" ${where}${hint}`);
  }

  const found = args.map((word, position) => {
    if (!LIKE_A_PATH.test(word) || isFile(word)) return word;
    const beside = placesOf(word).find((place) => isFile(place));
    // Further on, such a name may be that of a file to write.
    if (!beside && position === 0 && SCRIPT.test(word))
      throw deck.error(key, `there is no file ${placesOf(word).join(" or ")}`);
    return beside ?? word;
  });
  return [executable, ...found];
}
