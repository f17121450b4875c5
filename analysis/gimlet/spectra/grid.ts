/** The one uniform grid that a spectrum or a forest is taken on. */
import { type Attributes, requireUniformCells, type Snapshot } from "../../../src/amr/index.ts";
import { InputError } from "../../../src/errors.ts";

/** `purpose` begins the message. */
export function requireRegularSamples(attributes: Attributes, purpose: string): void {
  requireUniformCells(attributes, purpose);
  const { averagedFrom } = attributes;
  if (averagedFrom === undefined) return;
  throw new InputError(
    `${purpose} needs cell-centred data; these are on ${averagedFrom}, and averaging them to cells damps short waves`,
  );
}

/** The level that was asked for, or else the finest that covers the domain. The result is for a header, too. */
export function coveringLevel({ levels }: Snapshot, wanted?: number): { level: number; finerLevelsLeftOut?: number } {
  const finestWhole = levels.findLastIndex(({ boxes, geometry }) => boxes.numPoints === geometry.domain.numPoints);
  const level = wanted ?? Math.max(finestWhole, 0);
  if (!levels[level]) throw new InputError(`there is no level ${level}: the finest is ${levels.length - 1}`);
  const covered = levels[level].boxes.numPoints;
  const cells = levels[level].geometry.domain.numPoints;
  if (covered < cells) {
    const cure = level > 0 ? "; choose a coarser level" : "";
    throw new InputError(
      `level ${level} covers ${covered} of the domain's ${cells} cells, and a spectrum needs all${cure}`,
    );
  }
  const finerLevelsLeftOut = levels.length - 1 - level;
  return finerLevelsLeftOut > 0 ? { level, finerLevelsLeftOut } : { level };
}
