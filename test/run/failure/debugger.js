// A debugger that prints the file and line of each pause, and goes on: node debugger.js WEBSOCKET_URL
const socket = new WebSocket(process.argv[2]);
const scripts = new Map();
let id = 0;
const call = (method) => socket.send(JSON.stringify({ id: ++id, method }));

socket.onopen = () => {
  call("Debugger.enable");
  call("Runtime.runIfWaitingForDebugger");
};
socket.onmessage = ({ data }) => {
  const { method, params } = JSON.parse(data);
  if (method === "Debugger.scriptParsed") scripts.set(params.scriptId, params.url);
  if (method !== "Debugger.paused") return;
  const { scriptId, lineNumber } = params.callFrames[0].location;
  console.log(`${decodeURI(scripts.get(scriptId))}:${lineNumber + 1}`);
  call("Debugger.resume");
};
