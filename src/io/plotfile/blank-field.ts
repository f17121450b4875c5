import { MultiFab, Snapshot } from "../../amr/index.ts";
import type { PlotfileOptions } from "./write.ts";

/** A plotfile must have a field. If only a snapshot's particles or attributes are to be kept, this adds one of zeros. */
export function withSomeField(snapshot: Snapshot, options: PlotfileOptions): [Snapshot, PlotfileOptions] {
  if (options.fields.length > 0) return [snapshot, options];
  const { comm, step, time, attributes, species, levels } = snapshot;
  const blank = new Snapshot(comm, { step, time, attributes, species, fields: [{ name: "blank", unit: "" }] }, levels, {
    field: (name, level) =>
      name === "blank" ? new MultiFab(comm, levels[level].boxes, levels[level].owners) : snapshot.field(name, level),
    particles: (name, level) => snapshot.particles(name, level),
  });
  return [blank, { ...options, fields: ["blank"] }];
}
