// An analysis that keeps state: a hash of every cell of every step so far. It pauses with its products half written.
import { createHash } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { defineAnalysis, z } from "boxcar-amr";
import { Redistribution } from "boxcar-amr/amr";
import { pause } from "./slow.js";

export default defineAnalysis({
  options: z.object({ pause: z.number().default(0) }),
  keepsState: true,
  needs: () => ({ fields: ["u"] }),
  run({ snapshot, comm, options, previous, out }) {
    const fabs = [...snapshot.field("u").localFabs()];
    const needed = comm.rank === 0 ? [snapshot.geometry.domain] : [];
    const plan = new Redistribution(comm, { owned: fabs.map(({ box }) => box), needed });
    const [[whole], folder] = [plan.run(fabs.map((fab) => fab.read())), out.folder()];
    if (!whole) return;
    const cells = createHash("sha256").update(whole.data).digest("hex");
    writeFileSync(join(folder, "cells"), cells);
    pause(options.pause);
    const before = previous ? readFileSync(join(previous, "chain")) : "";
    out.file("chain", createHash("sha256").update(before).update(cells).digest("hex"));
  },
});
