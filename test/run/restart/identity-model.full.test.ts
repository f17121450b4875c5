// Random weeks of a user's work. After each command, either it has refused and changed nothing, or every product in
// the folder is what its recorded inputs give, by drift.js's closed form.
import { createHash } from "node:crypto";
import { cpSync, existsSync } from "node:fs";
import { basename } from "node:path";
import { expect, test } from "vitest";
import { Communicator } from "#src/comm/index";
import { openPlotfile } from "#src/io/index";
import { filesUnder } from "../../support/process.js";
import { ledgerOf, rowsOf } from "../../support/runs.js";
import { Study } from "./drift-study.js";
import { randomFrom } from "./kills.js";

const SEEDS = process.env.LONG ? 40 : 3;
const COMMANDS = 12;
const RATES = [1, 2];
const sha256 = (text) => createHash("sha256").update(text).digest("hex");

/** u at each step: over the steps on record, and then over those that the recorded deck would take. */
function statesOf(study, out) {
  const { deck, inputFiles } = study.read(out, "run.json");
  const rate = RATES.find((value) => sha256(`${value}`) === inputFiles["drift.table"].sha256);
  const stopTime = Number(deck.stop_time[0]);
  const times = [0, ...rowsOf(study.path(out, "steps.csv")).flatMap(({ step, time }) => (step > 0 ? time : []))];
  while (times.at(-1) < stopTime) times.push(Math.min(times.at(-1) + 1, stopTime));
  let u = Number(deck["drift.seed"][0]);
  return times.map((time, n) => {
    u += n > 0 ? rate * (time - times[n - 1]) ** 2 : 0;
    return u;
  });
}

/** `stateOf` gives u for a line of the ledger, or undefined if that can no longer be known. */
function expectTrueProducts(study, out, stateOf, offsets, hasEnded) {
  const versions = study.read(out, "run.json").products?.value ?? [];
  const lines = ledgerOf(study.path(out)).filter(({ task }) => task === "value");
  const values = study.products(`${out}/analysis`, "value");
  const expectedHistories = {};
  let history = { fingerprint: undefined, values: [] };
  for (const [label, value] of Object.entries(values)) {
    const line = lines.findLast(({ step }) => step === Number(label));
    const { options, code, fingerprint, steps } = versions.find((version) => version.fingerprint === line.origin.task);
    const u = stateOf(line);
    if (u !== undefined) expect(value, `${out} ${label}`).toBe(options.scale * u + offsets.get(code));
    if (hasEnded) expect(steps.some(([first, last]) => first <= line.step && line.step <= last)).toBe(true);
    history = { fingerprint, values: [...(fingerprint === history.fingerprint ? history.values : []), value] };
    expectedHistories[label] = history.values;
  }
  const histories = study.products(`${out}/analysis`, "history");
  expect(expectedHistories).toMatchObject(histories);
  if (hasEnded) expect(Object.keys(histories)).toEqual(Object.keys(values));
}

/** Any job clears away a dead one's lock and status. */
const recordsIn = (folder) => ({ ...filesUnder(folder), "run.lock": "", "live.json": "" });

const productsUnder = (folder) =>
  Object.entries(filesUnder(folder)).flatMap(([name, text]) => (/^analysis.*\/\d+\/value$/.test(name) ? text : []));

test.each(Array.from({ length: SEEDS }, (_, n) => n + 1))("week %i", { timeout: 600_000 }, async (seed) => {
  const random = randomFrom(seed);
  const pick = (items) => items[Math.floor(random() * items.length)];
  const study = new Study();
  const state = { out: "run0", seed: 1, stopTime: 3, scale: 1, offset: 0, copies: 0 };
  /** By the fingerprint of the task's code, the offset that it had when that first appeared. */
  const offsets = new Map();
  const story = [];

  const edits = [
    () => Object.assign(state, { seed: pick([1, 50]) }),
    () => Object.assign(state, { stopTime: state.stopTime + pick([0.5, 1, 1.5]) }),
    () => Object.assign(state, { stopTime: state.stopTime + pick([0.5, 1, 1.5]) }),
    () => Object.assign(state, { scale: pick([1, 3, 7]) }),
    () => study.setOffset(Object.assign(state, { offset: pick([0, 0.125]) }).offset),
    () => study.write("table", `${pick(RATES)}`),
    () => {
      const copy = `run${++state.copies}`;
      if (existsSync(study.path(state.out))) cpSync(study.path(state.out), study.path(copy), { recursive: true });
      state.out = pick([state.out, copy]);
    },
  ];

  for (let n = 0; n < COMMANDS; n++) {
    while (n > 0 && random() < 0.6) pick(edits)();
    const hasPlotfiles = existsSync(study.path(state.out, "plt00000"));
    const command = hasPlotfiles
      ? pick(["rerun", "restart", "restart", "restart", "analyze", "follow", "owed"])
      : "rerun";
    const isRun = command === "rerun" || command === "restart";
    const out = isRun || command === "owed" ? state.out : command;
    const scale = `analysis.value.scale=${state.scale}`;
    const line =
      {
        analyze: `analyze ${state.out} --deck inputs ${scale} --out ${out}`,
        follow: `follow ${state.out} --deck inputs ${scale} --settle 0 --wait 0 --out ${out}`,
        owed: `analyze ${out} ${scale}`,
      }[command] ??
      [
        `max_step=-1 stop_time=${state.stopTime} drift.seed=${state.seed} ${scale} amr.plot_int=1 --out ${out}`,
        `amr.check_int=${pick([-1, 2, 3])} analysis.retries=99`,
        pick(["", "--ranks 2", "--sidecars 1 analysis.spill_dir=scratch"]),
        command === "restart" ? "--restart" : "",
      ].join(" ");
    const env = isRun && random() < 0.4 ? { KILL_AT: `${1 + Math.floor(random() * state.stopTime)}` } : {};
    const before = existsSync(study.path(out)) ? recordsIn(study.path(out)) : undefined;
    const kept = before ? productsUnder(study.path(out)) : [];

    const { status, stderr } = await (isRun ? study.run(line, env) : study.boxcar(line));
    story.push(`${command}: ${line} ${JSON.stringify(env)} (offset ${state.offset}) -> ${status}\n${stderr}`);
    try {
      if (status === 2) {
        expect([command, stderr]).toEqual(["restart", expect.stringMatching(/drift\.(seed|table)/)]);
        expect(recordsIn(study.path(out))).toEqual(before);
        continue;
      }
      expect([0, env.KILL_AT ? null : 0, command === "owed" ? 1 : 0]).toContain(status);
      for (const { code } of study.read(out, "run.json").products?.value ?? [])
        if (!offsets.has(code)) offsets.set(code, state.offset);
      const states = isRun || command === "owed" ? statesOf(study, out) : undefined;
      const stateOfPlotfile = ({ input }) => {
        const path = study.path(state.out, basename(input));
        return existsSync(path) ? openPlotfile(Communicator.solo(), path).field("u").max() : undefined;
      };
      expectTrueProducts(
        study,
        out,
        states ? ({ step }) => states[step] ?? Number.NaN : stateOfPlotfile,
        offsets,
        status === 0,
      );
      if (isRun && status === 0) expect(study.values(`${out}/analysis`)).toHaveLength(states.length);
      const now = productsUnder(study.path(out));
      for (const product of kept)
        expect(now.splice(now.indexOf(product) >>> 0, 1), "nothing is deleted").toEqual([product]);
    } catch (error) {
      error.message += `\n\n${story.join("\n")}`;
      throw error;
    }
  }
});
