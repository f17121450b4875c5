// Each of our parsers, with sound files to damage. `parse` reads a folder of them as far as the product would.
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { openTree, persistencePairs } from "#analysis/reeber/index";
import nyxLite from "#apps/nyx-lite/index";
import { openAsciiParticles, openBinaryParticles } from "#apps/nyx-lite/initial/particle-files";
import { ASSIGNMENT, CLAIM, PULL, parsed, REPORT } from "#src/attach/messages";
import { FrameParser, frameOf, ProtocolError } from "#src/attach/transport/frames";
import { formatInfo, infoOf } from "#src/cli/ranks/info";
import { Communicator } from "#src/comm/index";
import { Deck, formatArrayHeader, openCheckpoint, openInput, readTable, readText, writePlotfile } from "#src/io/index";
import { readSpectrumTable, readTreecool, tabulatedBackground } from "#src/physics/index";
import { advise } from "#src/run/advice/advise";
import { drawAdvice, formatAdvice } from "#src/run/advice/report";
import { continueRunFolder, readRunRecord } from "#src/run/folder/run-folder";
import { recordedDeck } from "#src/run/job";
import { readAmrParameters } from "#src/run/simulation/amr-keys";
import { RecoveryState } from "#src/sidecar/client/recovery";
import { listSpilled } from "#src/sidecar/client/spilled";
import { Condition } from "#src/task/condition/condition";
import { sampleSnapshot } from "../../test/io/sample.js";
import { foreignPlotfile } from "../../test/support/foreign-plotfile.js";
import { filesUnder, project, scratchFolder } from "../../test/support/process.js";
import { readServed, servedFiles } from "./served.js";

const solo = Communicator.solo();
const fixture = (path) => filesUnder(project(`test/fixtures/${path}`));
const textOf = (path) => readFileSync(project(path), "latin1");
const bytesOf = (...arrays) =>
  Buffer.concat(arrays.map((array) => Buffer.from(array.buffer, array.byteOffset, array.byteLength))).toString(
    "latin1",
  );
const without = (files, pattern) => Object.fromEntries(Object.entries(files).filter(([name]) => !pattern.test(name)));

/** As `boxcar info --stats`, which reads every field and particle. */
const readAll = (snapshot) => formatInfo(infoOf(snapshot, true));

const terrainPlotfile = () =>
  filesUnder(
    foreignPlotfile({
      cells: [8, 4, 4],
      indexType: [1, 0, 0],
      fields: { density: () => 1, vfrac: (x) => x / 8 },
      shifts: [() => 0, () => 0, (x) => x / 9],
      files: { job_info: "   -x: Periodic\n     geometry.is_periodic: 1 0 0\n" },
    }),
  );

const fieldlessPlotfile = () =>
  filesUnder(
    foreignPlotfile({
      cells: [8, 4],
      coordinates: 2,
      hi: [1, 3],
      particles: { ions: { reals: [], rows: [[0.1, 1]] } },
    }),
  );

const DECK_EXTRAS = `FILE = more
side = (2 * sqrt(16)) geometry.prob_hi = side side \\
  "side"
#if AMREX_SPACEDIM == 3
nyx.gamma = 5./3. nyx.cfl = 5.d-1
#else
&fortin
/
#endif
`;

function readDeck(folder) {
  const deck = Deck.load(join(folder, "inputs"));
  const { geometry } = readAmrParameters(deck);
  nyxLite.setUp({ deck, comm: solo, geometry, log() {}, logFile: () => ({ append() {} }) });
  deck.warnings();
}

function nyxCheckpoint() {
  const path = join(scratchFolder(), "plt");
  const fields = [1, 2, 3, 4, 5, 6].map((terms) => Array(terms).fill("density").join("+"));
  writePlotfile(sampleSnapshot(solo, { levels: 1 }), path, { fields, particles: ["DM"] });
  const { "Level_0/Cell_H": boxes, ...files } = without(filesUnder(path), /boxcar.json/);
  const geometry = "(0 (0,0,0)(1,1,1) 1)\n(RealBox 0.1 0.8 0.4 1.4 0 1.4 )((0,0,0) (3,3,3) (0,0,0))P(1,1,1) ";
  return {
    ...files,
    Header: `CheckPointVersion_1.0\n3\n0.5\n0\n0\n${geometry}\n\n0.1\n0.1\n1\n2\n2\n`,
    "Level_0/SD_0_New_MF_H": boxes,
    "Level_0/SD_1_New_MF_H": boxes,
  };
}

/** Checksums would stop every change at the listener, so half of the cases get new ones. */
function readCheckpoint(folder, random) {
  const digest = (data) => createHash("sha256").update(data).digest("hex");
  const path = join(folder, "checkpoint.json");
  try {
    const json = JSON.parse(readFileSync(path, "utf8"));
    const names = Object.keys(json.record.files).filter((name) => existsSync(join(folder, name)));
    json.record.files = Object.fromEntries(names.map((name) => [name, digest(readFileSync(join(folder, name)))]));
    if (random(2)) writeFileSync(path, JSON.stringify({ ...json, sha256: digest(JSON.stringify(json.record)) }));
  } catch {
    // It is too damaged to be sealed again.
  }
  readAll(openCheckpoint(solo, folder).snapshot);
}

/** A stopped run, with enough steps to advise on. */
function runRecords() {
  const files = without(fixture("stopped-run-format-1"), /^(chk|spilled|analysis)/);
  for (let step = 3; step < 10; step++) {
    files["steps.csv"] += `${step},${step},,1,0.5${step},0,0.01,0.1\n`;
    const entry = {
      task: "probe",
      step,
      place: "sidecar",
      status: "done",
      try: 1,
      ranks: 1,
      seconds: step,
      transfer: 0.1,
    };
    files["ledger.jsonl"] += `${JSON.stringify(entry)}\n`;
  }
  return files;
}

function takeUpRun(folder) {
  const record = readRunRecord(folder);
  if (record) recordedDeck(folder, record, []).number("max_step");
  const recovery = RecoveryState.read(solo, folder, { path: record?.spill ?? "spilled" });
  recovery.takeOver(record?.end?.step ?? 0, [{ task: "probe", place: "insitu" }]);
  continueRunFolder(folder, { description: {} }, 2, {});
}

const EXTERNAL_TASK = {
  name: "b",
  needs: { fields: ["u"] },
  first: 0,
  policy: "spill",
  retries: 2,
  keepsState: false,
  uses: [],
};
const MESSAGES = {
  claim: [
    CLAIM,
    {
      tasks: ["a"],
      externalTasks: [EXTERNAL_TASK],
      definitions: { a: { options: { bins: 2 }, code: "c", fingerprint: "f" } },
    },
  ],
  job: [
    ASSIGNMENT,
    {
      task: "a",
      place: "attach",
      grant: { try: 1, isLast: false, settings: { bins: ["8"] } },
      snapshot: { id: "00001", manifest: "{}" },
      isLast: true,
    },
  ],
  pull: [PULL, { snapshot: "00001", writer: 0, offset: 0, length: 8 }],
  report: [REPORT, { status: "done", seconds: 1.5 }],
};

/** `bytes` are frames as they cross the wire. Each other file is a message, which is framed after it is damaged. */
const frames = () => ({
  bytes: bytesOf(frameOf({ block: 1 }, 8), Float64Array.of(1), frameOf({ block: 2 }, 8), Float64Array.of(2)),
  ...Object.fromEntries(Object.entries(MESSAGES).map(([kind, [, message]]) => [kind, JSON.stringify(message)])),
});

/** The bytes arrive in pieces of any length, as from a socket. */
function readFrames(folder, random) {
  for (const kind of ["bytes", ...Object.keys(MESSAGES)].filter((name) => existsSync(join(folder, name)))) {
    const contents = readFileSync(join(folder, kind));
    const head = frameOf({}).subarray(0, 12);
    head.writeUInt32LE(contents.length, 4);
    const stream = kind === "bytes" ? contents : Buffer.concat([head, contents]);
    const parser = new FrameParser({
      mostText: 1 << 20,
      placeFor: ({ block }) => (block ? new Uint8Array(8) : undefined),
      take: (message) => kind === "bytes" || parsed(MESSAGES[kind][0], message, `a ${kind}`),
    });
    for (let at = 0, end = 0; at < stream.length; at = end) {
      end = at + 1 + random(40);
      parser.push(stream.subarray(at, end));
    }
  }
}

const PARTICLE = [0.5, 1.5, 2.5, 6e6, 10, -20, 30];
const readParticles = (file) => file.read(0, new Float64Array(7 * file.count));
const TREECOOL =
  "# log(1+z), rates\n0.0 1e-14 2e-14 3e-16 4e-25 5e-25 6e-27\n0.5 1e-12 2e-13 3e-15 4e-24 5e-24 6.D-26\n";

export const TARGETS = {
  deck: {
    files: () => ({
      inputs: textOf("examples/lya-box/inputs") + DECK_EXTRAS,
      more: "amr.max_level = 1\namr.ref_ratio = 2\n",
    }),
    parse: readDeck,
  },
  condition: {
    files: () => ({
      text: "max(density) / mean(doubled) > 2^-1 and if(step >= 3, std(density * 2), -redshift) != 1.d-2",
    }),
    parse: (folder) =>
      new Condition(readText(join(folder, "text"), "the condition")).holds(sampleSnapshot(solo, { levels: 1 })),
  },
  plotfile: { files: () => fixture("plotfile-format-1"), parse: (folder) => readAll(openInput(solo, folder)) },
  "foreign-plotfile": {
    files: () => without(fixture("plotfile-format-1"), /boxcar.json/),
    parse: (folder) => readAll(openInput(solo, folder)),
  },
  "terrain-plotfile": { files: terrainPlotfile, parse: (folder) => readAll(openInput(solo, folder)) },
  "fieldless-plotfile": { files: fieldlessPlotfile, parse: (folder) => readAll(openInput(solo, folder)) },
  checkpoint: { files: () => fixture("stopped-run-format-1/chk00002"), parse: readCheckpoint },
  "nyx-checkpoint": { files: nyxCheckpoint, parse: (folder) => readAll(openCheckpoint(solo, folder).snapshot) },
  npy: {
    files: () => ({ "a.npy": bytesOf(formatArrayHeader("f4", [2, 3, 4]), new Float32Array(24).fill(1.5)) }),
    parse: (folder) => readAll(openInput(solo, join(folder, "a.npy"))),
  },
  ecsv: {
    files: () => ({
      "a.ecsv": textOf("test/fixtures/table-format-1.ecsv"),
      "b.ecsv": textOf("test/fixtures/merger-tree-format-1/links.ecsv"),
    }),
    parse: (folder) => ["a.ecsv", "b.ecsv"].map((name) => readTable(join(folder, name))),
  },
  "ledger-restart": { files: runRecords, parse: takeUpRun },
  "ledger-advise": {
    files: runRecords,
    parse(folder) {
      const advice = advise([folder], undefined);
      return [formatAdvice(advice), drawAdvice(advice)];
    },
  },
  manifest: { files: () => fixture("stopped-run-format-1/spilled"), parse: listSpilled },
  frames: { files: frames, parse: readFrames, Refusal: ProtocolError },
  served: { files: servedFiles, parse: readServed },
  tree: {
    files: () => fixture("tree-format-1"),
    parse(folder) {
      const tree = openTree(solo, folder);
      return [persistencePairs(tree), readAll(tree.snapshot)];
    },
  },
  treecool: {
    files: () => ({ TREECOOL }),
    parse: (folder) => tabulatedBackground(readTreecool(join(folder, "TREECOOL")))(1),
  },
  spectrum: {
    files: () => ({
      power: textOf("test/fixtures/spectra/class-pk.dat").slice(0, 700).replace(/.*$/, ""),
      transfer: textOf("test/fixtures/spectra/camb-transfer.dat").split("\n", 7).join("\n"),
    }),
    parse: (folder) => ["power", "transfer"].map((name) => readSpectrumTable(join(folder, name), 0.7).at(0.004)),
  },
  particles: {
    files: () => ({
      ascii: `2\n${`${PARTICLE.join(" ")}\n`.repeat(2)}`,
      binary: bytesOf(Int32Array.of(1, 0, 3, 4), Float32Array.from(PARTICLE)),
    }),
    parse: (folder) =>
      [openAsciiParticles(join(folder, "ascii")), openBinaryParticles(join(folder, "binary"))].map(readParticles),
  },
};
