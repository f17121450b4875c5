/** Access control: the token, and the checks of a request's host and origin. */
import { randomBytes, timingSafeEqual } from "node:crypto";
import { lstatSync, readFileSync, writeFileSync } from "node:fs";
import type { IncomingHttpHeaders } from "node:http";
import { isIP } from "node:net";
import { hostname } from "node:os";
import { join } from "node:path";

const TOKEN_FILE = ".view-token";

export const isLoopback = (host: string): boolean => /^(localhost|127(\.\d{1,3}){3}|::1)$/.test(host);

/**
 * It is kept in the run's folder, so that an open page outlives its server. Where that cannot be written, or another
 * user could have read or chosen what is there, it lasts as long as this process.
 */
export function tokenFor(root: string): string {
  const path = join(root, TOKEN_FILE);
  const fresh = randomBytes(24).toString("hex");
  try {
    const stats = lstatSync(path, { throwIfNoEntry: false });
    if (!stats) writeFileSync(path, fresh, { flag: "wx", mode: 0o600 });
    const isPrivate = stats?.isFile() && stats.uid === process.getuid?.() && (stats.mode & 0o077) === 0;
    const kept = isPrivate ? readFileSync(path, "utf8") : "";
    return /^[\da-f]{48}$/.test(kept) ? kept : fresh;
  } catch {
    return fresh;
  }
}

export function isToken(given: string | null, token: string): boolean {
  const a = Buffer.from(given ?? "");
  const b = Buffer.from(token);
  return a.length === b.length && timingSafeEqual(a, b);
}

/**
 * Why a request is from the wrong place, if it is. A foreign name could have been pointed at this machine by a site
 * that the browser has open. The port is free, since a tunnel's may differ.
 */
export function originProblem({ host = "", origin }: IncomingHttpHeaders, bound: string): string | undefined {
  const [, bracketed, name = bracketed ?? ""] =
    /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/.exec(host.toLowerCase()) ?? [];
  const isOurs =
    !isLoopback(bound) && (isIP(name) > 0 || [bound, hostname()].some((own) => own.toLowerCase() === name));
  if (!isLoopback(name) && !isOurs) return "this server does not go by that name; use localhost, or see --host";
  return origin === undefined || origin === `http://${host}` ? undefined : "requests from other sites are refused";
}
