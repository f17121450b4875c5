/** VTK's XML formats: meshes as PolyData, and series of them. Arrays are inline base64, so the files are plain XML. */
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { escaped, readTable, writeFile } from "../../../src/io/index.ts";
import type { Mesh } from "./mesh.ts";

type Numbers = Float64Array | Int32Array;
type PointData = readonly (readonly [string, Numbers])[];

/** In bytes: a multiple of 3, so that the pieces make one stream, and small enough to stay in the cache. */
const PIECE = 3 << 15;

const xmlHeader = (type: string): string =>
  `<?xml version="1.0"?>\n<VTKFile type="${type}" version="0.1" byte_order="LittleEndian">\n`;

const ascii = (name: string): string => escaped(name).replace(/[^ -~]/gu, (letter) => `&#${letter.codePointAt(0)};`);

/** The count of bytes as a UInt32, and then the bytes. */
function* dataArray(name: string, numbers: Numbers, more = ""): Iterable<string> {
  const type = numbers instanceof Float64Array ? "Float64" : "Int32";
  yield `<DataArray type="${type}" Name="${ascii(name)}"${more} format="binary">`;
  const bytes = Buffer.from(numbers.buffer, numbers.byteOffset, numbers.byteLength);
  const head = Buffer.concat([new Uint8Array(Uint32Array.of(bytes.length).buffer), bytes.subarray(0, 2)]);
  yield head.toString("base64");
  for (let at = 2; at < bytes.length; at += PIECE) yield bytes.toString("base64", at, at + PIECE);
  yield "</DataArray>\n";
}

/** A `.vtp` file, in pieces of ASCII. `pointData` has a value for each vertex; the first is what a viewer shows. */
function* polyData(mesh: Mesh, pointData: PointData): Iterable<string> {
  const { points, triangles, original } = mesh;
  const offsets = new Int32Array(triangles.length / 3);
  for (let n = 0; n < offsets.length; n++) offsets[n] = 3 * n + 3;
  const counts = `NumberOfPoints="${points.length / 3}" NumberOfPolys="${offsets.length}"`;
  const shown = pointData.length > 0 ? ` Scalars="${ascii(pointData[0][0])}"` : "";
  yield `${xmlHeader("PolyData")}<PolyData>\n<Piece ${counts}>\n<PointData${shown}>\n`;
  for (const [name, numbers] of pointData) yield* dataArray(name, numbers);
  if (original) yield* dataArray("original_point", original);
  yield "</PointData>\n<Points>\n";
  yield* dataArray("Points", points, ' NumberOfComponents="3"');
  yield "</Points>\n<Polys>\n";
  yield* dataArray("connectivity", triangles);
  yield* dataArray("offsets", offsets);
  yield "</Polys>\n</Piece>\n</PolyData>\n</VTKFile>\n";
}

/** Without holding the whole file. */
export function writePolyData(path: string, mesh: Mesh, pointData: PointData): void {
  let bytes = Buffer.allocUnsafe(2 * PIECE);
  writeFile(path, (write) => {
    let position = 0;
    for (const piece of polyData(mesh, pointData)) {
      if (piece.length > bytes.length) bytes = Buffer.allocUnsafe(piece.length);
      position = write(position, bytes.subarray(0, bytes.write(piece, "latin1")));
    }
  });
}

/** A whole `.vtp` file. Each array of `pointData` has a value for each vertex. */
export const formatPolyData = (mesh: Mesh, pointData: Readonly<Record<string, Numbers>> = {}): Uint8Array =>
  Buffer.concat([...polyData(mesh, Object.entries(pointData))].map((piece) => Buffer.from(piece, "latin1")));

/**
 * For a task whose steps each have NAME.vtp and NAME.ecsv: the file NAME.pvd, which ParaView plays as a series.
 * A committed step never changes, so the times of all but the newest are taken from the file as it was.
 */
export const seriesOf = (name: string) => ({
  name: `${name}.pvd`,
  format(taskFolder: string, labels: readonly string[], newest: string): string {
    const path = join(taskFolder, `${name}.pvd`);
    const entries = (existsSync(path) ? readFileSync(path, "utf8") : "").matchAll(/ time="(.*?)" file="(.*?)\//g);
    const known = new Map(
      [...entries].filter(([, , label]) => label !== newest).map(([, time, label]) => [label, time]),
    );
    const present = labels.filter((label) => known.has(label) || existsSync(join(taskFolder, label, `${name}.vtp`)));
    const times = present.map((label) =>
      Number(known.get(label) ?? readTable(join(taskFolder, label, `${name}.ecsv`)).meta.time),
    );
    // ParaView would show steps of one time together, and arrays have no time at all.
    const advances = times.every((time, n) => n === 0 || time > times[n - 1]);
    const lines = present.map(
      (label, n) => `<DataSet timestep="${advances ? times[n] : n}" time="${times[n]}" file="${label}/${name}.vtp"/>\n`,
    );
    return `${xmlHeader("Collection")}<Collection>\n${lines.join("")}</Collection>\n</VTKFile>\n`;
  },
});
