// A few rounds of `npm run validate:faults`.
import { expect, test } from "vitest";
import { hasTransport, IS_LONG } from "../../support/optional.js";
import { killedRun, randomFrom, unbroken } from "./kills.js";

const kills = IS_LONG ? 6 : 2;
let reference: Promise<object> | undefined;

test.each(["threads", "mpich"].filter(hasTransport))(
  "after kills at random moments the products are those of an unbroken run (%s)",
  async (transport) => {
    reference ??= unbroken();
    const struck = await killedRun({
      random: randomFrom(transport.length),
      kills,
      transport,
      expected: await reference,
    });
    expect(struck.length).toBeGreaterThan(0);
  },
);
