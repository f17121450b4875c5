import { describe, expect, test } from "vitest";
import { Communicator } from "#src/comm/index";
import { hasTransport, TRANSPORTS } from "../support/optional.js";
import { onNewRanks, RANK_COUNTS } from "../support/ranks.js";
import { clauses, contract } from "./programs.js";

const programs = new URL("programs.js", import.meta.url);

test("one rank alone keeps the contract", () => {
  expect(contract(Communicator.solo())).toEqual(Object.keys(clauses));
});

for (const transport of TRANSPORTS) {
  describe.skipIf(!hasTransport(transport))(transport, () => {
    test.each(RANK_COUNTS)("keeps the contract on %i ranks", async (ranks) => {
      const held = await onNewRanks(ranks, programs, "contract", {}, transport);
      expect(held).toEqual(Array(ranks).fill(Object.keys(clauses)));
    });

    test("a rank that throws or exits ends the job, and is named", async () => {
      await expect(onNewRanks(3, programs, "die", { how: "throw" }, transport)).rejects.toThrow("rank one gives up");
      await expect(onNewRanks(3, programs, "die", { how: "exit" }, transport)).rejects.toThrow(
        "rank 1 exited with status 7",
      );
    });

    test.runIf(transport !== "threads")("a killed process ends the job", async () => {
      await expect(onNewRanks(3, programs, "die", { how: "kill" }, transport)).rejects.toThrow();
    });
  });
}
