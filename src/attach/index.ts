export { attachKeys, readListenKeys } from "./client/attach-keys.ts";
export { readExternalTasks, routeOfExternalTask } from "./external-task-file.ts";
export { EXTERNAL_TASK, type ExternalTask } from "./messages.ts";
export { ATTACH, EXTERNAL_TASKS_FILE, LISTEN, type ListenKeys } from "./protocol.ts";
export type { Address, Channel, Stream } from "./transport/channel.ts";
export { type ContactFiles, readSecret, removeContact, writePrivately, writeSecret } from "./transport/contact.ts";
export { type Message, ProtocolError } from "./transport/frames.ts";
export { type Dialect, newToken } from "./transport/handshake.ts";
export { Listener, limitedWarnings } from "./transport/listener.ts";
