/** Serves blocks to attached jobs from one of the run's processes: its own, and those of the writers that it aggregates. */
import { hostname } from "node:os";
import { RpcServer, UnknownMethodError } from "../../comm/service.ts";
import { InputError } from "../../errors.ts";
import type { ProcessBlocks } from "../../sidecar/index.ts";
import { PULL, parsed } from "../messages.ts";
import { RUN } from "../protocol.ts";
import type { Address, Channel } from "../transport/channel.ts";
import { readSecret } from "../transport/contact.ts";
import { ProtocolError } from "../transport/frames.ts";
import { isEveryInterface, Listener, limitedWarnings } from "../transport/listener.ts";

export interface ListenRequest extends Address {
  readonly outDir: string;
  readonly idleSeconds: number;
  /** Rank 0's. Any address but that of every interface is of use only there. */
  readonly node: string;
}

/**
 * Undefined if this process cannot listen as asked, so that rank 0's must serve its blocks. Only there is a
 * `serverFor` the other calls of a peer.
 */
export async function serveBlocks(
  { outDir, idleSeconds, node, host, port }: ListenRequest,
  blocks: ProcessBlocks,
  say: (text: string) => void,
  serverFor?: (channel: Channel) => RpcServer,
): Promise<{ listener: Listener; address: Address } | undefined> {
  if (node !== hostname() && !isEveryInterface(host)) return undefined;
  // Each process reads the secret for itself, so that it does not cross even the run's own network.
  const secret = readSecret(outDir);
  if (secret === undefined) return undefined;
  const listener = new Listener({
    secret,
    idleSeconds,
    admit(channel) {
      const server = serverFor?.(channel) ?? new RpcServer();
      return async (method, argument) => {
        if (method !== "pull") return { result: await handleUntrusted(server, method, argument) };
        const { holder, ...range } = parsed(PULL, argument, "a call");
        if ((holder ?? 0) >= blocks.processes)
          throw new ProtocolError("it asked for the blocks of a process that is not there");
        return blocks.lend(range, holder);
      };
    },
    warn: limitedWarnings(say),
  });
  try {
    return { listener, address: await listener.open({ host, port }) };
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new InputError(
      `cannot listen on ${host}, port ${port} (${code}); change analysis.attach_host or analysis.attach_port`,
    );
  }
}

function handleUntrusted(server: RpcServer, method: string, argument: unknown): unknown {
  try {
    return server.handle({ service: RUN.name, method, args: [argument] });
  } catch (error) {
    throw error instanceof UnknownMethodError ? new ProtocolError("it made a call that is not valid") : error;
  }
}
