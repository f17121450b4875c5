export { attachKeys, readListenKeys } from "./client/attach-keys.ts";
export { readExternalTasks, routeOfExternalTask } from "./external-task-file.ts";
export { EXTERNAL_TASK, type ExternalTask } from "./messages.ts";
export { ATTACH, EXTERNAL_TASKS_FILE, LISTEN, type ListenKeys } from "./protocol.ts";
