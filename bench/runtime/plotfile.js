// Writes and reads a plotfile, against a plain sequential write and read of as many bytes by the same ranks into
// as many files.
//   node bench/runtime/plotfile.js [--size 256] [--fields 4] [--box 64] [--ranks 2] [--repeat 5] [--folder DIR]
import { closeSync, fsyncSync, mkdtempSync, openSync, readdirSync, readSync, rmSync, writeSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { isMainThread } from "node:worker_threads";
import { Box, BoxArray, DistributionMap, Geometry, MultiFab, Snapshot } from "#src/amr/index";
import { launch } from "#src/comm/service";
import { openInput, writePlotfile } from "#src/io/index";
import { inTurn, machine, median, printTable, scratchFolder, speedUp, timeCall } from "../support.js";
import { reportTarget, speedUps } from "../target.js";

/** Of a call to the system, in the plain write and read. */
const PIECE_BYTES = 1 << 22;

function snapshotOn(comm, { size, fields, box }) {
  const geometry = new Geometry(Box.ofSize(size));
  const boxes = BoxArray.chop(geometry.domain, { maxGridSize: box });
  const owners = DistributionMap.balanced(boxes, comm.size);
  const names = Array.from({ length: fields }, (_, n) => ({ name: `field${n}`, unit: "" }));
  const header = { step: 0, time: 0, attributes: {}, fields: names, species: [] };
  return new Snapshot(comm, header, [{ geometry, boxes, owners, step: 0 }], {
    field() {
      const field = new MultiFab(comm, boxes, owners);
      for (const fab of field.localFabs()) {
        const { data } = fab.write();
        for (let n = 0; n < data.length; n++) data[n] = Math.random();
      }
      return field;
    },
  });
}

function withFile(path, flags, work) {
  const descriptor = openSync(path, flags);
  work(descriptor);
  closeSync(descriptor);
}

/** A rank's program. Reads come from the page cache, into new memory. */
export function measure(comm, { folder, repeat, ...shape }) {
  const snapshot = snapshotOn(comm, shape);
  const fields = snapshot.fields.map(({ name }) => name);
  for (const name of fields) snapshot.field(name);
  const bytes = Math.floor((8 * fields.length * snapshot.geometry.domain.numPoints) / comm.size);
  const [plain, plotfile, source] = [join(folder, `plain${comm.rank}`), join(folder, "plt"), Buffer.alloc(bytes, 7)];
  const timed = (work, before) => () => {
    before?.();
    globalThis.gc();
    comm.barrier();
    return timeCall(() => comm.together(() => void work()));
  };
  const inPieces = (call, descriptor, buffer) => {
    for (let at = 0; at < bytes; ) at += call(descriptor, buffer, at, Math.min(PIECE_BYTES, bytes - at));
  };
  const flush = (path) => withFile(path, "r+", fsyncSync);
  const dataFiles = () => readdirSync(join(plotfile, "Level_0")).map((name) => join(plotfile, "Level_0", name));
  const writePlain = () => withFile(plain, "w", (descriptor) => inPieces(writeSync, descriptor, source));
  const shared = join(folder, "shared");
  const writePlainInTurns = () => {
    for (let rank = 0; rank < comm.size; rank++) {
      if (rank === comm.rank) withFile(shared, "a", (descriptor) => inPieces(writeSync, descriptor, source));
      comm.barrier();
    }
  };
  const write = (files) => writePlotfile(snapshot, plotfile, { fields, files });
  const clearPlain = () => rmSync(plain, { force: true });
  const clear = () => comm.fromRoot(() => rmSync(plotfile, { recursive: true, force: true }));
  /** The file system's own work of deleting is flushed too, or it would fall on the next trial. */
  const clearAll = () => {
    clearPlain();
    comm.fromRoot(() => rmSync(shared, { force: true }));
    clear();
    withFile(folder, "r", fsyncSync);
  };
  const flushShare = () => {
    for (const path of dataFiles().filter((_, n) => n % comm.size === comm.rank)) flush(path);
  };
  const cached = inTurn(repeat, {
    plainShared: timed(writePlainInTurns, () => comm.fromRoot(() => rmSync(shared, { force: true }))),
    shared: timed(() => write(1), clear),
    plain: timed(writePlain, clearPlain),
    write: timed(() => write(comm.size), clear),
    plainRead: timed(() =>
      withFile(plain, "r", (descriptor) => inPieces(readSync, descriptor, Buffer.allocUnsafeSlow(bytes))),
    ),
    warmRead: timed(() => withFile(plain, "r", (descriptor) => inPieces(readSync, descriptor, source))),
    read: timed(() => {
      const stored = openInput(comm, plotfile);
      for (const name of fields) stored.field(name);
    }),
  });
  const flushed = inTurn(repeat, {
    plainFlushed: timed(() => [writePlain(), flush(plain)], clearAll),
    flushed: timed(() => [write(comm.size), flushShare()], clearAll),
  });
  return { bytes: bytes * comm.size, runs: { ...cached, ...flushed } };
}

async function main() {
  const defaults = { size: "256", fields: "4", box: "64", ranks: "2", repeat: "5" };
  const options = Object.fromEntries(
    Object.entries(defaults).map(([name, value]) => [name, { type: "string", default: value }]),
  );
  const { folder: parent, ...values } = parseArgs({ options: { ...options, folder: { type: "string" } } }).values;
  const { ranks, ...numbers } = Object.fromEntries(
    Object.entries(values).map(([name, value]) => [name, Number(value)]),
  );
  const folder = mkdtempSync(join(parent ?? scratchFolder(), "plotfile-"));
  // The arrays of one trial are freed before the next is timed.
  (await import("node:v8")).setFlagsFromString("--expose-gc");
  const job = { module: import.meta.url, program: "measure", args: { ...numbers, folder }, ranks };
  const [{ bytes, runs }] = await launch(job).finally(() => rmSync(folder, { recursive: true }));
  const row = (what, ours, plain) => ({
    [`${bytes / 2 ** 20} MiB on ${ranks} ranks`]: what,
    "GB/s": bytes / 1e9 / median(runs[ours]).seconds,
    "Plain, GB/s": bytes / 1e9 / median(runs[plain]).seconds,
    "Of plain": `${Math.round(100 * speedUp(runs[ours], runs[plain]))}%`,
  });
  console.log(machine());
  printTable([
    row("Write, a file a rank", "write", "plain"),
    row("Write, one file", "shared", "plainShared"),
    row("Write, one file, against a file a rank", "shared", "plain"),
    row("Write and flush", "flushed", "plainFlushed"),
    row("Read", "read", "plainRead"),
    row("Read, against memory already in use", "read", "warmRead"),
  ]);
  console.log();
  for (const [work, ours, plain, like, atLeast] of [
    ["Plotfile write", "write", "plain", "write", 80],
    ["Plotfile write and flush", "flushed", "plainFlushed", "write and flush", 80],
    ["Plotfile write into one file", "shared", "plainShared", "write into one file", 80],
    ["Plotfile write into one file", "shared", "plain", "write into a file a rank"],
    ["Plotfile read", "read", "plainRead", "read into new memory", 80],
    ["Plotfile read", "read", "warmRead", "read into memory in use"],
  ]) {
    const values = speedUps(runs[ours], runs[plain]).map((ratio) => 100 * ratio);
    reportTarget({ work, measure: `% of a plain ${like}`, values, atLeast });
  }
}

if (isMainThread) await main();
