// A simulation with the mistakes that newcomers to parallel code make. A comment marks each one's line.
import { spawnSync } from "node:child_process";
import { defineSimulation } from "boxcar-amr";
import { AmrLevel } from "boxcar-amr/amr";

const MISTAKES = {
  oneRank({ comm, state }) {
    if (comm.rank === 0) state.max(); // oneRank
  },
  lastRank({ comm, state }) {
    if (comm.rank === comm.size - 1) state.max(); // lastRank
  },
  perBox({ comm, state }) {
    for (const _ of state.localFabs()) comm.max(1); // perBox
  },
  maxAndMin({ comm }) {
    comm[comm.rank === 0 ? "max" : "min"](1); // maxAndMin
  },
  likeOurs({ comm }) {
    if (comm.rank === 2) comm.allReduce("a", (a, b) => a + b); // likeOurs
  },
  strayGather({ comm }) {
    if (comm.rank === 1) comm.gather(1); // strayGather
  },
  strayBroadcast({ comm }) {
    if (comm.rank === 0) comm.broadcast(1); // strayBroadcast
  },
  ghosts({ comm, state }) {
    if (comm.rank === 1) state.fillBoundary(); // ghosts
  },
  fromRoot({ comm }) {
    if (comm.rank === 0) comm.fromRoot(() => 1); // fromRoot
  },
  receive({ comm }) {
    comm.recv((comm.rank + 1) % comm.size, 0); // receive
  },
  typo({ comm, state }) {
    if (comm.rank === 1) state.maximum(); // typo
  },
  noSuchRank({ comm }) {
    if (comm.rank === 1) comm.isend(9, 0, 1); // noSuchRank
  },
  later({ comm }) {
    if (comm.rank === 1) Promise.reject(new Error("nobody awaits this")); // later
  },
  spin() {
    console.error("spinning");
    for (;;);
  },
  block() {
    console.error("spinning");
    // It ends when this process does, as the pipe closes.
    spawnSync("sh", ["-c", "while echo; do sleep 1; done"]);
  },
  print() {
    console.log("to standard output");
    console.error("to standard error");
  },
  stopInDebugger() {
    // biome-ignore lint/suspicious/noDebugger: the test attaches one
    debugger; // stopInDebugger
  },
};

export default defineSimulation(({ deck, comm }) => {
  const mistake = MISTAKES[deck.string("mistake.name")];
  const place = deck.string("mistake.place", "advance");

  class Level extends AmrLevel {
    state = this.defineState({ components: ["u"], ghosts: 1 });

    initData() {
      this.state.new.fill(1);
      if (place === "initData") mistake({ comm, state: this.state.new });
    }

    estimateTimeStep() {
      if (place === "estimateTimeStep") mistake({ comm, state: this.state.new });
      return 1;
    }

    advance(_time, _dt, end) {
      this.state.new.fill(1);
      if (place === "advance" && end === 2) mistake({ comm, state: this.state.new });
    }
  }

  return {
    level: Level,
    afterCoarseTimeStep({ step }, amr) {
      if (place === "hook" && step === 2) mistake({ comm, state: amr.levels[0].state.new });
    },
  };
});
