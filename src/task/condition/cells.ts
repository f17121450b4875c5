/** Arithmetic on whole fields, cell by cell. A number stands for a field that has it everywhere. */
import { Array3, MultiFab, Snapshot } from "../../amr/index.ts";

/** The values on one level. */
export type Cells = (level: number) => MultiFab;
export type Operand = number | Cells;

/** A field that is worked out when a level of it is asked for. */
export function applyToCells(operation: (...operands: number[]) => number, operands: readonly Operand[]): Operand {
  if (operands.every((operand) => typeof operand === "number")) return operation(...operands);
  return (level) => {
    const given = operands.map((operand) => (typeof operand === "number" ? operand : operand(level)));
    const result = (given.find((operand) => typeof operand !== "number") as MultiFab).like({
      components: 1,
      ghosts: 0,
    });
    for (const fab of result.localFabs()) {
      const target = fab.write();
      const [a, b = a, c = a] = given.map((operand) => {
        const values = new Array3(fab.box);
        if (typeof operand === "number") values.data.fill(operand);
        else values.copy(operand.fab(fab.index).read(), fab.box);
        return values.data;
      });
      const { data } = target;
      if (given.length === 1) for (let n = 0; n < data.length; n++) data[n] = operation(a[n]);
      else if (given.length === 2) for (let n = 0; n < data.length; n++) data[n] = operation(a[n], b[n]);
      else for (let n = 0; n < data.length; n++) data[n] = operation(a[n], b[n], c[n]);
    }
    return result;
  };
}

/** An operand as the one field, `value`, of a snapshot with another's boxes. */
export function snapshotOfCells(snapshot: Snapshot, operand: Operand): Snapshot {
  const { comm, levels, step, time, attributes } = snapshot;
  const header = { step, time, attributes, fields: [{ name: "value", unit: "" }], species: [] };
  return new Snapshot(comm, header, levels, {
    field(name, level) {
      // The cells' volumes, where they differ.
      if (name !== "value") return snapshot.field(name, level);
      if (typeof operand !== "number") return operand(level);
      const constant = new MultiFab(comm, levels[level].boxes, levels[level].owners);
      constant.fill(operand);
      return constant;
    },
    particles() {
      throw new RangeError("an expression has no particles");
    },
  });
}
