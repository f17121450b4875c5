// A simulation with arrays of its own. Cell (i, j, k) holds 100 i + 10 j + k + the step, in the layout that the deck names.
import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { adaptSimulation } from "boxcar-amr/adaptor";
import { signalSelf } from "../programs/slow.js";

const CELLS = [10, 4, 3];

export default adaptSimulation(({ deck, comm, connect, restart }) => {
  const [order, ghosts, fault] = [
    deck.string("own.order", "zyx"),
    deck.integer("own.ghosts", 0),
    deck.string("own.fault", ""),
  ];
  const Numbers = deck.boolean("own.single", false) ? Float32Array : Float64Array;
  const last = deck.integer("max_step", 2);
  // Five slabs, dealt out in turn.
  const slabs = [0, 1, 2, 3, 4].filter((n) => n % comm.size === comm.rank && !(fault === "gap" && n === 3));
  const blocks = slabs.map((n) => ({ lo: [2 * n, 0, 0], size: [fault === "overlap" && n === 0 ? 3 : 2, 4, 3] }));

  function arrayOf({ lo, size }, step) {
    const axes = [...order].map((letter) => "xyz".indexOf(letter));
    const [a, b, c] = axes.map((axis) => size[axis] + 2 * ghosts);
    const data = Numbers.from({ length: a * b * c - Number(fault === "short" && comm.rank === 1) }, (_, n) => {
      const indices = [Math.floor(n / (b * c)), Math.floor(n / c) % b, n % c];
      const local = [0, 1, 2].map((axis) => indices[axes.indexOf(axis)] - ghosts);
      const isGhost = local.some((index, axis) => index < 0 || index >= size[axis]);
      return isGhost ? Number.NaN : 100 * (lo[0] + local[0]) + 10 * local[1] + local[2] + step;
    });
    globalThis.offered = data.buffer;
    return { data, order, ghosts };
  }

  let step = restart && existsSync("saved") ? Number(readFileSync("saved", "utf8")) + deck.integer("own.skip", 0) : 0;
  const checkpoint = () => comm.rank === 0 && writeFileSync("saved", `${step}`);
  const adaptor = connect({ cells: CELLS, blocks, fields: { u: "m", v: "", w: "" }, lastStep: last, checkpoint });
  try {
    for (; step <= last; step++) {
      if (fault === "stop" && !restart && step === 1 && comm.rank === 0) signalSelf("SIGTERM");
      if (fault === "throw" && step === 1 && comm.rank === 1) throw new Error("the solver has diverged");
      const request = adaptor.request(step, step / 2);
      if (comm.rank === 0) appendFileSync("asked", `${step}:${request?.fields ?? ""} `);
      if (fault === "forget") continue;
      request?.offer({
        fields: Object.fromEntries(request.fields.map((name) => [name, blocks.map((block) => arrayOf(block, step))])),
      });
    }
  } finally {
    adaptor.finish();
  }
});
