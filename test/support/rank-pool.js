// Threads that serve as ranks again and again. A new thread must load and optimise the package, which takes longer than
// most tests do.
import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { errorOf } from "#src/comm/failure";
import { connectThreads } from "#src/comm/threads";

const idle = [];

async function runRank(worker, job, endpoint) {
  worker.ref();
  worker.postMessage({ ...job, endpoint }, [...endpoint.ports.values()]);
  const [ending] = await once(worker, "message");
  worker.unref();
  return ending;
}

/** As `launch`, for a program that ends in order and does not call the service thread. */
export async function launchOnPool({ ranks, ...job }) {
  const endpoints = connectThreads(ranks);
  const workers = endpoints.map(() => idle.shift() ?? new Worker(new URL("pooled-rank.js", import.meta.url)));
  const running = workers.map((worker, rank) => runRank(worker, job, endpoints[rank]));
  const endings = await Promise.all(running).catch(async (error) => {
    await Promise.all(workers.map((worker) => worker.terminate()));
    throw error;
  });
  idle.unshift(...workers);
  if (endings[0].failure) throw errorOf(endings[0].failure);
  return endings.map(({ result }) => result);
}
