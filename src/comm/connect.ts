/** Starts a transport. MPI's binding is loaded only for a job that uses it. */
import type { Launcher } from "./launch/launcher.ts";
import type { MpiSession } from "./mpi/session.ts";
import type { MpiEndpoint } from "./mpi/transport.ts";
import { type ThreadEndpoint, ThreadTransport } from "./threads.ts";
import { soloTransport, type Transport } from "./transport.ts";

/** Plain data that the service thread hands to a rank's worker. */
export type Endpoint = ThreadEndpoint | MpiEndpoint;

/** On the service thread. Collective over the launcher's processes. */
export async function startMpi(launcher: Launcher, mostSeconds?: number, greeting?: string): Promise<MpiSession> {
  const { MpiSession } = await import("./mpi/session.ts");
  return new MpiSession(launcher, mostSeconds, greeting);
}

/** Loads a library for good, and gives its name and version. Two in one process would mix their symbols. */
export async function identifyMpi(path: string): Promise<string> {
  const { MpiLibrary } = await import("./mpi/library.ts");
  return new MpiLibrary(path).version;
}

/** In a rank's worker. */
export async function connect(endpoint: Endpoint): Promise<Transport> {
  if (endpoint.kind === "threads") return endpoint.ports.size === 0 ? soloTransport : new ThreadTransport(endpoint);
  const { MpiTransport } = await import("./mpi/transport.ts");
  return new MpiTransport(endpoint);
}
