// A thread of rank-pool.js. Each message makes it one rank of a new job, with channels of that job's own.
import { parentPort } from "node:worker_threads";
import { connect } from "#src/comm/connect";
import { failureOf } from "#src/comm/failure";
import { Communicator } from "#src/comm/index";

// As on a real rank: errors name the program's own frames, which may lie under many of ours.
Error.stackTraceLimit = 50;

parentPort.on("message", async ({ module, program, args, endpoint }) => {
  const transport = await connect(endpoint);
  const job = Communicator.over(transport).begin();
  let result;
  let failure;
  try {
    result = await (await import(module))[program](job.comm, args);
  } catch (error) {
    failure = failureOf(error, transport.rank);
  }
  failure = job.end(failure);
  transport.close();
  parentPort.postMessage({ result, failure });
});
