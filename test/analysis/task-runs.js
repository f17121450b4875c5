// Runs tasks outside any job, and leaves their products in folders.
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gimletTasks } from "#analysis/gimlet/index";
import { reeberTasks } from "#analysis/reeber/index";
import { formatTable } from "#src/io/index";

function runTask(comm, whole, { type, options = {}, folder, previous, used }) {
  const task = { ...reeberTasks, ...gimletTasks }[type];
  const checked = task.options.parse(options);
  const snapshot = whole.restrict(task.needs(checked, whole))(comm);
  if (folder) mkdirSync(folder, { recursive: true });
  const out = {
    folder: () => folder,
    file: (name, contents) => folder && comm.rank === 0 && writeFileSync(join(folder, name), contents),
    table: (name, { columns, meta }) =>
      out.file(`${name}.ecsv`, formatTable({ columns, meta: { step: snapshot.step, ...meta } })),
  };
  return task.run({ snapshot, comm, options: checked, out, previous, productsOf: () => used });
}

/** A rank's program. It gives each job's result on the snapshot of its `given`, or the message of its refusal. */
export const runningTasksOn =
  (snapshotOf) =>
  (comm, { jobs }) =>
    jobs.map((job) => {
      try {
        return comm.together((own) => runTask(own, snapshotOf(own, job.given), job));
      } catch (error) {
        if (error.name !== "InputError") throw error;
        return error.message;
      }
    });
