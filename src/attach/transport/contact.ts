/** The two files in a live run's folder that let its owner attach: where it listens, and its secret. */
import { closeSync, fstatSync, openSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../errors.ts";
import { reasonOf, replaceFile } from "../../io/service.ts";
import type { Address } from "./channel.ts";
import { isToken, newToken, PROTOCOL } from "./handshake.ts";

export const CONTACT_FILE = "attach.json";
export const SECRET_FILE = "attach.secret";

/** Their names, for one of the protocols that a run listens for. */
export interface ContactFiles {
  readonly contact: string;
  readonly secret: string;
}

const ATTACH_FILES: ContactFiles = { contact: CONTACT_FILE, secret: SECRET_FILE };

export const writePrivately = (path: string, text: string): void => replaceFile(path, text, { mode: 0o600 });

/** Undefined if it is not there. One that others could have read or written is refused. */
function readPrivately(path: string): string | undefined {
  let descriptor: number;
  try {
    descriptor = openSync(path, "r");
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
    throw new InputError(`${path}: cannot be read: ${reasonOf(error)}`);
  }
  try {
    const { uid, mode } = fstatSync(descriptor);
    const self = process.getuid?.();
    if (self !== undefined && uid !== self) throw new InputError(`${path}: only the owner of a run may attach to it`);
    if (self !== undefined && (mode & 0o077) !== 0)
      throw new InputError(`${path}: other users have access to it, so it is not trusted; restart the run`);
    return readFileSync(descriptor, "utf8");
  } finally {
    closeSync(descriptor);
  }
}

export function removeContact(outDir: string, files = ATTACH_FILES): void {
  for (const name of [files.contact, files.secret]) rmSync(join(outDir, name), { force: true });
}

/** Each start of a run has a new one. */
export function writeSecret(outDir: string, files = ATTACH_FILES): void {
  removeContact(outDir, files);
  writePrivately(join(outDir, files.secret), `${newToken()}\n`);
}

export function readSecret(outDir: string, files = ATTACH_FILES): string | undefined {
  const path = join(outDir, files.secret);
  const secret = readPrivately(path)?.trim();
  if (secret === undefined || isToken(secret)) return secret;
  throw new InputError(`${path}: this is not a run's secret`);
}

export function writeContact(outDir: string, { host, port }: Address): void {
  writePrivately(join(outDir, CONTACT_FILE), `${JSON.stringify({ format: PROTOCOL, host, port })}\n`);
}

export function readContact(outDir: string): Address | undefined {
  const path = join(outDir, CONTACT_FILE);
  const text = readPrivately(path);
  if (text === undefined) return undefined;
  let contact: Address & { format?: unknown };
  try {
    contact = Object(JSON.parse(text));
  } catch {
    throw new InputError(`${path}: this is not valid JSON`);
  }
  const { format, host, port } = contact;
  if (format !== PROTOCOL)
    throw new InputError(`${path}: the run speaks version ${format} of the protocol and this reader ${PROTOCOL}`);
  if (typeof host === "string" && Number.isInteger(port) && port > 0 && port < 65536) return { host, port };
  throw new InputError(`${path}: expected a host and a port`);
}
