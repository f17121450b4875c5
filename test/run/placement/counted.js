// nyx-lite, with each rank writing down the messages that it sends in the last step and its tasks.
import { writeFileSync } from "node:fs";
import { defineSimulation } from "boxcar-amr";
import nyxLite from "#apps/nyx-lite/index";

const KINDS = { c: "tree", "-1": "exchange" };

export default defineSimulation((context) => ({
  ...nyxLite.setUp(context),
  loop({ amr, scheduler }) {
    const { comm } = amr;
    let sent = [];
    comm.observeSends((to, channel, bytes) => {
      const kind = KINDS[channel.split(":").at(-1)] ?? "copy";
      if (to !== comm.rank) sent.push({ part: "step", kind, to, bytes, at: performance.now() });
    });
    while (!amr.isFinished) {
      sent = [];
      amr.profile.onSpan = undefined;
      amr.coarseTimeStep();
      // The stages from here on are the tasks.
      amr.profile.onSpan = (task, start) => {
        for (const message of sent) if (message.at >= start) message.part = task;
      };
      scheduler.offer(amr.snapshot());
    }
    writeFileSync(`sent-${comm.rank}.json`, JSON.stringify(sent));
  },
}));
