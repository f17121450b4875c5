// Checks that products and the simulation's state have the same bytes for every place, rank count, transport and box
// size. It takes some minutes; test/run/placement/bytes.test.ts has a subset.
import { isDeepStrictEqual } from "node:util";
import { analysed, simulated } from "../test/run/placement/bytes.js";
import { hasTransport, TRANSPORTS } from "../test/support/optional.js";
import { RANK_COUNTS } from "../test/support/ranks.js";
import makeScratch from "../test/support/scratch-setup.js";

const PARTITIONS = [
  ...RANK_COUNTS.map((ranks) => ({ ranks, flags: `--ranks ${ranks}` })),
  { ranks: 2, flags: "--ranks 2 --sidecars 1" },
  { ranks: 3, flags: "--ranks 3 --sidecars 1" },
  { ranks: 5, flags: "--ranks 5 --sidecars 2" },
  { ranks: 2, flags: "--compute 1 --sidecars 1" },
  { ranks: 3, flags: "--compute 1 --sidecars 2" },
  { ranks: 5, flags: "--compute 2 --sidecars 3" },
];

process.on("exit", makeScratch());
const serial = await simulated({ transport: "threads", ranks: 1, flags: "", box: 32 });
const tally = { same: 0, DIFFERENT: 0 };

function compare(label, { products, state = serial.state }) {
  const verdict = isDeepStrictEqual([products, state], [serial.products, serial.state]) ? "same" : "DIFFERENT";
  tally[verdict]++;
  console.log(`${verdict.padEnd(9)}  ${label}`);
}

for (const transport of TRANSPORTS.filter(hasTransport)) {
  for (const box of [8, 16, 32]) {
    let run;
    for (const { ranks, flags } of PARTITIONS) {
      run = await simulated({ transport, ranks, flags, box });
      compare(`${transport}, boxes of ${box}, run ${flags}`, run);
    }
    for (const ranks of RANK_COUNTS) {
      compare(`${transport}, boxes of ${box}, analyze --ranks ${ranks}`, await analysed(run.out, { transport, ranks }));
    }
  }
}
console.log(`${tally.same} the same, ${tally.DIFFERENT} different`);
process.exitCode = tally.DIFFERENT > 0 ? 1 : 0;
