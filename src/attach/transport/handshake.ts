/**
 * Each end proves that it knows the run's secret, by an HMAC of both ends' random challenges. The reader goes first, so a
 * peer that does not know it is shown nothing that depends on it. The secret itself is never sent.
 */

import { createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import { type Address, type CallHandler, Channel, Refusal } from "./channel.ts";
import { ProtocolError } from "./frames.ts";

/** The version of the frames, of the calls, and of the files that tell a reader where to call. */
export const PROTOCOL = 2;

/** The longest text of a frame: from a reader, which only describes its tasks, and from the run, which lists its boxes. */
const CALL_BYTES = 1024 * 1024;
const ANSWER_BYTES = 256 * 1024 * 1024;

/** A protocol that begins with this handshake. */
export interface Dialect {
  /** These four go into each proof, so that none is of use in another protocol. */
  readonly label: string;
  readonly version: number;
  readonly caller: string;
  readonly callee: string;
  /** The longest text of a frame from a caller that has proved itself. */
  readonly mostText: number;
}

const ATTACH_DIALECT: Dialect = {
  label: "boxcar",
  version: PROTOCOL,
  caller: "reader",
  callee: "run",
  mostText: CALL_BYTES,
};

export const newToken = (): string => randomBytes(32).toString("hex");

export const isToken = (value: unknown): value is string => typeof value === "string" && /^[\da-f]{64}$/.test(value);

/** With the port in it, a proof is of no use to a program that has taken over a dead run's port and passes it on. */
const proofOf = (
  secret: string,
  role: "caller" | "callee",
  port: number,
  challenges: readonly string[],
  dialect = ATTACH_DIALECT,
): string =>
  createHmac("sha256", secret)
    .update([dialect.label, dialect.version, dialect[role], port, ...challenges].join(" "))
    .digest("hex");

const matches = (given: unknown, proof: string): boolean =>
  isToken(given) && timingSafeEqual(Buffer.from(given), Buffer.from(proof));

export interface Terms {
  readonly secret: string;
  /** The limit on either end's silence. */
  readonly idleSeconds: number;
  /** By default, that of attached jobs. */
  readonly dialect?: Dialect;
}

/** The run's side. `admit` is called once the peer has proved itself, and gives what answers its calls from then on. */
export function challenge(
  channel: Channel,
  port: number,
  { secret, idleSeconds, dialect = ATTACH_DIALECT }: Terms,
  admit: () => CallHandler,
): void {
  const { caller, callee } = dialect;
  channel.handler = (name, args) => {
    const { version, challenge: theirs } = Object(args);
    if (name !== "hello") throw new ProtocolError("it did not begin with a greeting");
    if (version !== dialect.version) {
      const other = Number.isInteger(version) ? `version ${version}` : "another version";
      throw new ProtocolError(
        `the ${caller} speaks ${other} of the protocol and the ${callee} ${dialect.version}; use one Boxcar`,
      );
    }
    if (!isToken(theirs)) throw new ProtocolError("its greeting has no challenge");
    const challenges = [theirs, newToken()];
    channel.handler = (next, proof) => {
      if (next !== "prove" || !matches(proof, proofOf(secret, "caller", port, challenges, dialect)))
        throw new ProtocolError(`the ${caller} does not know the run's secret`);
      channel.trust(dialect.mostText, idleSeconds);
      channel.handler = admit();
      return { result: { proof: proofOf(secret, "callee", port, challenges, dialect), idleSeconds } };
    };
    return { result: challenges[1] };
  };
}

/** The reader's side. It throws a `LinkError` if nothing answers, and a `Refusal` if either end fails its proof. */
export async function dial(address: Address, secret: string): Promise<Channel> {
  const channel = new Channel(address);
  const ours = newToken();
  try {
    const theirs = await channel.call("hello", { version: PROTOCOL, challenge: ours });
    if (!isToken(theirs)) throw new Refusal("what listens there gave no challenge");
    const challenges = [ours, theirs];
    const answer = await channel.call("prove", proofOf(secret, "caller", address.port, challenges));
    const { proof, idleSeconds } = Object(answer);
    if (!matches(proof, proofOf(secret, "callee", address.port, challenges)) || !(idleSeconds > 0))
      throw new Refusal("what listens there does not know the run's secret");
    channel.trust(ANSWER_BYTES, idleSeconds);
    return channel;
  } catch (error) {
    channel.close();
    throw error;
  }
}
