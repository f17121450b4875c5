/** Reads the `.vtp` files that Boxcar writes: triangles, with their arrays inline in base64. */
import { z } from "zod";
import type { MeshItem, TableItem } from "./protocol.ts";

const CORNER = z.array(z.number()).length(3);
const DOMAIN = z.object({ lo: CORNER, hi: CORNER });

const ENTITIES: Readonly<Record<string, string>> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

const unescaped = (text: string): string =>
  text.replace(/&(?:#(x?[\da-f]+)|(amp|lt|gt|quot|apos));/gi, (_, code?: string, name = "") =>
    code ? String.fromCodePoint(Number(`0${code}`)) : ENTITIES[name.toLowerCase()],
  );

const decoded = (values: unknown): Float64Array =>
  new Float64Array(
    typeof values === "string" ? new Uint8Array(Buffer.from(values, "base64")).buffer : new ArrayBuffer(0),
  );

/** Each is a count of bytes, and then the bytes. */
function arraysIn(text: string, section: string): { type: string; name: string; bytes: Buffer }[] {
  const part = text.slice(text.indexOf(`<${section}`), text.indexOf(`</${section}>`));
  return [...part.matchAll(/<DataArray type="(\w+)" Name="([^"]*)"[^<>]* format="binary">/g)].map((match) => {
    const start = match.index + match[0].length;
    const bytes = Buffer.from(part.slice(start, part.indexOf("<", start)), "base64");
    if (bytes.length < 4 || bytes.readUInt32LE(0) !== bytes.length - 4) throw new Error("Boxcar did not write it");
    return { type: match[1], name: unescaped(match[2]), bytes: bytes.subarray(4) };
  });
}

/** `table` is the one of the same name, which has the units. */
export function readMesh(text: string, table: TableItem | undefined): MeshItem {
  const [points] = arraysIn(text, "Points");
  const [triangles, offsets] = arraysIn(text, "Polys");
  if (points?.type !== "Float64" || triangles?.type !== "Int32" || triangles.bytes.length !== 3 * offsets?.bytes.length)
    throw new Error("it is not a mesh of triangles as Boxcar writes them");
  const column = (name: string) => table?.columns.find((candidate) => candidate.name === name);
  const meta = (name: string): string | undefined =>
    typeof table?.meta[name] === "string" ? table.meta[name] : undefined;
  return {
    kind: "mesh",
    points: points.bytes.toString("base64"),
    triangles: triangles.bytes.toString("base64"),
    arrays: arraysIn(text, "PointData")
      .filter(({ type, bytes }) => type === "Float64" && 3 * bytes.length === points.bytes.length)
      .map(({ name, bytes }) => ({
        name,
        unit: name === meta("color") ? meta("colorUnit") : column(name)?.unit,
        integer: name === "row" || column(name)?.integer,
        values: bytes.toString("base64"),
      })),
    lengthUnit: meta("lengthUnit") ?? column("center_x")?.unit,
    domain: DOMAIN.safeParse(table?.meta.domain).data,
    field: meta("field"),
    unit: column("isovalue")?.unit,
    isovalues: [...decoded(column("isovalue")?.values)],
  };
}
