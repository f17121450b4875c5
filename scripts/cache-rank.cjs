// Preloaded into the build's short run. When its rank ends, this saves the code that V8 has compiled for it.
const { parentPort } = require("node:worker_threads");

if (parentPort) {
  const post = parentPort.postMessage.bind(parentPort);
  parentPort.postMessage = (message, ...rest) => {
    if (message?.kind === "ended") require("../dist/load.cjs").writeCaches("rank");
    post(message, ...rest);
  };
}
