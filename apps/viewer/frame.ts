/** A task's products at one step, as the page shows them. What cannot be shown is still listed. */
import { extname } from "node:path";
import { z } from "zod";
import { messageOf } from "../../src/errors.ts";
import { parseTable } from "../../src/io/index.ts";
import { type Found, type RunFolder, readPart } from "./folder.ts";
import { readMesh } from "./mesh.ts";
import type { Frame, Item, PlaneItem, TableItem } from "./protocol.ts";

const MOST_FILES = 200;
/** In bytes: of a table or a text, the part that is read; of the rest, the most that is shown; and of a whole frame. */
const MOST = { table: 4 << 20, text: 1 << 16, picture: 16 << 20, plane: 40 << 20, mesh: 128 << 20, frame: 192 << 20 };

const PICTURE_TYPES = new Map(
  Object.entries({ png: "png", svg: "svg+xml", jpg: "jpeg", jpeg: "jpeg", gif: "gif", webp: "webp" }),
);

const PLANE = z.object({
  field: z.string(),
  unit: z.string().default(""),
  method: z.string(),
  weight: z.string().optional(),
  axis: z.string(),
  axes: z.array(z.string()).length(2),
  lengthUnit: z.string().optional(),
  depth: z.array(z.number()).length(2),
  window: z.array(z.number()).length(4),
  width: z.int().min(1),
  height: z.int().min(1),
  colourBar: z.object({ log: z.boolean(), range: z.array(z.number().or(z.nan())), colormap: z.string() }),
});

type Content = Item extends infer Each ? (Each extends Item ? Omit<Each, "name"> : never) : never;

export function frameOf(folder: RunFolder, task: string, label: string): Frame | undefined {
  if (!folder.find("analysis", task, label)?.stats.isDirectory()) return undefined;
  const all = folder.list("analysis", task, label);
  const names = all.slice(0, MOST_FILES);
  const tables = new Map<string, TableItem>();
  const items: Item[] = [];
  let room = MOST.frame;
  // Tables come first, since they describe the arrays and meshes of the same name.
  for (const name of names.toSorted((a, b) => Number(b.endsWith(".ecsv")) - Number(a.endsWith(".ecsv")))) {
    const found = folder.find("analysis", task, label, name);
    if (!found) continue;
    const stem = name.slice(0, name.length - extname(name).length);
    let content: Content;
    try {
      content = contentOf(found, extname(name).slice(1).toLowerCase(), tables.get(stem), room);
    } catch (error) {
      content = { kind: "file", remark: `It cannot be shown: ${messageOf(error)}` };
    }
    if (content.kind === "table") tables.set(stem, content);
    if (content.kind !== "file") room -= Math.min(found.stats.size, MOST[content.kind]);
    items.push({ name, ...content });
  }
  const { time, redshift } = [...tables.values()][0]?.meta ?? {};
  const number = (value: unknown): number | undefined => (typeof value === "number" ? value : undefined);
  const moment = { step: Number.parseInt(label, 10), time: number(time), redshift: number(redshift) };
  return { moment, items, unlisted: all.length - names.length };
}

function contentOf(found: Found, extension: string, table: TableItem | undefined, room: number): Content {
  const { size } = found.stats;
  if (found.stats.isDirectory())
    return { kind: "file", remark: "A folder, such as a plotfile, to open in yt or ParaView.", isFolder: true };
  const whole = (most: number): Buffer => {
    if (size > Math.min(most, room)) throw new Error(`at ${size} bytes, it is too large`);
    return readPart(found);
  };
  const picture = PICTURE_TYPES.get(extension);
  if (picture)
    return { kind: "picture", address: `data:image/${picture};base64,${whole(MOST.picture).toString("base64")}` };
  if (extension === "vtp") return readMesh(whole(MOST.mesh).toString(), table);
  const plane = extension === "npy" ? PLANE.safeParse(table?.meta).data : undefined;
  if (plane) return planeOf(plane, whole(MOST.plane));
  const head = readPart(found, MOST.text);
  if (extension === "ecsv" && head.includes("boxcar_table_format") && room > 0) return tableOf(found);
  if (head.includes(0)) return { kind: "file", remark: `${size} bytes of binary data.` };
  return { kind: "text", text: head.toString(), isCut: size > MOST.text };
}

function tableOf(found: Found): TableItem {
  const bytes = readPart(found, MOST.table);
  const { columns, meta } = parseTable(bytes.toString("utf8", 0, bytes.lastIndexOf("\n") + 1), "the table");
  return {
    kind: "table",
    columns: Object.entries(columns).map(([name, { values, unit, description, integer }]) => ({
      name,
      unit,
      description,
      integer,
      values:
        values instanceof Float64Array
          ? Buffer.from(values.buffer).toString("base64")
          : Array.from(values as ArrayLike<unknown>, String),
    })),
    meta,
    isCut: found.stats.size > MOST.table,
  };
}

function planeOf(plane: z.output<typeof PLANE>, file: Buffer): PlaneItem {
  const values = file.subarray(10 + file.readUInt16LE(8));
  if (values.length !== 8 * plane.width * plane.height) throw new Error("its size is not the one that its table gives");
  return { kind: "plane", ...plane, values: values.toString("base64") };
}
