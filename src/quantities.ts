/** Sizes and lengths of time as users write them, in decks and in flags. */

const SECONDS: Readonly<Record<string, number>> = { s: 1, m: 60, h: 3600, d: 86400 };

/** In seconds, from `90s`, `30m`, `1h30m`, `2d` or `H:MM:SS`. A bare number is no time: to Slurm it is minutes. */
export function parseDuration(text: string): number | undefined {
  const spelt = text === "0" ? "0s" : text.replace(/^(\d+):(\d\d):(\d\d)$/, "$1h$2m$3s");
  if (!/^(\d+(\.\d+)?[smhd])+$/.test(spelt)) return undefined;
  return [...spelt.matchAll(/([\d.]+)(\D)/g)].reduce((sum, [, count, unit]) => sum + Number(count) * SECONDS[unit], 0);
}

/** From a number, with K, M, G or T for powers of 1024. */
export function parseBytes(text: string): number | undefined {
  const [, digits, prefix] = /^([\d.e+]+) ?(?:([KMGT])i?)?B?$/i.exec(text) ?? [];
  const bytes = [...Array(" KMGT".indexOf(prefix?.toUpperCase() ?? " "))].reduce((size) => 1024 * size, Number(digits));
  return bytes >= 0 ? bytes : undefined;
}

/** To two digits, for a reader. */
export function formatSeconds(seconds: number): string {
  if (seconds < 0.1) return `${Number((1000 * seconds).toPrecision(2))} ms`;
  if (seconds < 100) return `${Number(seconds.toPrecision(2))} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export function formatBytes(bytes: number): string {
  let size = bytes / 1024;
  let prefix = 0;
  for (; size >= 1000 && prefix < 4; prefix++) size /= 1024;
  return `${Number(size.toPrecision(3))} ${"KMGTP"[prefix]}iB`;
}
