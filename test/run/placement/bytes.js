// One problem on any layout of ranks and boxes, reduced to digests that must not depend on the layout.
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Communicator } from "boxcar-amr";
import { Array3 } from "boxcar-amr/amr";
import { openInput } from "boxcar-amr/io";
import { filesUnder, project } from "../../support/process.js";
import { on, runIn, words } from "../../support/runs.js";

const DECK = project("test/run/programs/lya.inputs");
const TASKS = words(
  "analysis.tasks=halos spectrum pdf kinetic analysis.kinetic.module=kinetic.js analysis.halos.boundary=4",
);

const digest = (bytes) => createHash("sha256").update(bytes).digest("hex");

/** Of each field laid out on the whole domain, and of the particles in order of id. */
function stateOf(plotfile) {
  const snapshot = openInput(Communicator.solo(), plotfile);
  const fields = snapshot.fields.map(({ name }) => {
    const whole = new Array3(snapshot.geometry.domain);
    for (const fab of snapshot.field(name).localFabs()) whole.copy(fab.read(), fab.box);
    return [name, digest(whole.data)];
  });
  const particles = snapshot.particles("DM");
  const rows = [...particles.localTiles()].flatMap((tile) => {
    const columns = ["id", ...particles.columns].map((name) => tile.column(name));
    return Array.from({ length: tile.count }, (_, n) => columns.map((column) => column[n]));
  });
  rows.sort((a, b) => a[0] - b[0]);
  return { ...Object.fromEntries(fields), particles: digest(Float64Array.from(rows.flat())) };
}

async function productsOf(running) {
  const { status, stderr, out } = await running;
  if (status !== 0) throw new Error(stderr);
  const files = Object.entries(filesUnder(join(out, "analysis")));
  return { out, products: Object.fromEntries(files.map(([name, text]) => [name, digest(text)])) };
}

/** A `launcher` takes the place of the transport's own. */
const startOf = ({ transport, ranks, launcher }) => (launcher ? { launcher } : on(transport, ranks));

/** `flags` give `ranks` ranks in all. Boxes keep their size, even if some ranks get none, unless `chop`. */
export async function simulated({ flags, box, chop = false, env, ...job }) {
  const layout = words(`amr.max_grid_size=${box} amr.refine_grid_layout=${chop} ${flags}`);
  const { out, products } = await productsOf(runIn(["run", DECK, ...TASKS, ...layout], { ...startOf(job), env }));
  const runlog = digest(readFileSync(join(out, "runlog")));
  return { out, products, state: { ...stateOf(join(out, "plt00003")), runlog } };
}

/** The same tasks on the plotfiles in a run's folder. */
export const analysed = (folder, job) =>
  productsOf(runIn(["analyze", folder, ...TASKS, "--deck", DECK, "--ranks", `${job.ranks}`], startOf(job)));
