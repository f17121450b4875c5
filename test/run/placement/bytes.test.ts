// Every place, rank count, transport and box size appears here. `npm run validate:bytes` tries every combination.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { summarize } from "#src/amr/index";
import { Communicator } from "#src/comm/index";
import { openInput } from "#src/io/index";
import { BACKENDS, chosenBackend } from "#src/kernel/index";
import { hasTransport, IS_FULL } from "../../support/optional.js";
import { rowsOf } from "../../support/runs.js";
import { analysed, simulated } from "./bytes.js";

/** Where the others run AVX-512. */
const NARROWER = BACKENDS.avx512.obstacle() ? undefined : { BOXCAR_KERNELS: "avx2" };

const LAYOUTS = [
  { transport: "threads", ranks: 5, flags: "--ranks 5", box: 32 },
  { transport: "threads", ranks: 5, flags: "--compute 2 --sidecars 3", box: 32, chop: true },
  { transport: "threads", ranks: 3, flags: "--ranks 3", box: 8, offline: 5, env: NARROWER },
  { transport: "threads", ranks: 2, flags: "--ranks 2", box: 16, env: { BOXCAR_KERNELS: "wasm" } },
  { transport: "openmpi", ranks: 5, flags: "--ranks 5 --sidecars 2", box: 16, offline: 2 },
  { transport: "mpich", ranks: 3, flags: "--compute 2 --sidecars 1", box: 8, offline: 3 },
  { transport: "mpich", ranks: 3, flags: "analysis.place=auto analysis.resize=0 2 1 0 2 1", box: 16 },
];

const QUICK_LAYOUT = { transport: "threads", ranks: 3, flags: "--compute 2 --sidecars 1", box: 16 };

let serial: Awaited<ReturnType<typeof simulated>>;

beforeAll(async () => {
  serial = await simulated({ transport: "threads", ranks: 1, flags: "", box: 32 });
});

test("the problem has halos, and gas that the UV background has heated", () => {
  expect(Object.keys(serial.products)).toHaveLength(2 * 7);
  expect(rowsOf(join(serial.out, "analysis/halos/00003/halos.ecsv")).length).toBeGreaterThan(20);
  const plotfile = openInput(Communicator.solo(), join(serial.out, "plt00003"));
  expect(summarize(plotfile, "Temp").mean).toBeGreaterThan(1000);
});

test("offline on one rank, the products are the same", async () => {
  expect((await analysed(serial.out, { transport: "threads", ranks: 1 })).products).toEqual(serial.products);
});

for (const layout of [QUICK_LAYOUT, ...(IS_FULL ? LAYOUTS : [])]) {
  const { transport, ranks, flags, box, offline, env } = layout;
  test.skipIf(!hasTransport(transport))(
    `the same bytes on ${transport} x ${ranks} ${flags}, boxes of ${box}${env ? `, in ${env.BOXCAR_KERNELS}` : ""}`,
    async () => {
      const { out, products, state } = await simulated(layout);
      const { kernels } = JSON.parse(readFileSync(join(out, "run.json"), "utf8"));
      expect(kernels).toBe(env?.BOXCAR_KERNELS ?? chosenBackend().name);
      expect(state).toEqual(serial.state);
      expect(products).toEqual(serial.products);
      if (offline) expect((await analysed(out, { transport, ranks: offline })).products).toEqual(serial.products);
    },
  );
}
