// The peak memory of `boxcar halos` on a checkerboard, which has a halo in every second cell, beside its table's size:
// node bench/analysis/catalog-memory.js [SIDE...]. It needs GNU time. A side of 200 gives 4 million halos.
import { statSync } from "node:fs";
import { join } from "node:path";
import { BOXCAR, machine, printTable, scratchFolder, timeProcess, writeArray } from "../support.js";

const FLAGS = "--boundary 0.5 --absolute --connectivity 6 --periodic".split(" ");

function measure(side) {
  const cwd = scratchFolder();
  const isHalo = (n) => (n + Math.floor(n / side) + Math.floor(n / side ** 2)) % 2 === 0;
  const values = Float64Array.from({ length: side ** 3 }, (_, n) => (isHalo(n) ? 2 + Math.sin(n) : 0));
  writeArray(join(cwd, "board.npy"), [side, side, side], values);
  const command = ["sh", "-c", 'exec "$@" > table', "sh", ...BOXCAR, "halos", "board.npy", ...FLAGS];
  const { seconds, mebibytes } = timeProcess(command, { cwd });
  const table = statSync(join(cwd, "table")).size / 2 ** 20;
  return {
    Halos: side ** 3 / 2,
    "Table, MiB": table,
    "Peak, MiB": mebibytes,
    Ratio: mebibytes / table,
    Seconds: seconds,
  };
}

console.log(machine());
printTable((process.argv.length > 2 ? process.argv.slice(2) : [100, 200]).map(Number).map(measure));
