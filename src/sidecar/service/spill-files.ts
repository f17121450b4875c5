/**
 * Snapshots on disk. Each has a folder, with a file for each writer's stream, its manifest, and a label that says what it
 * is for. The label is written last and removed first, so a folder that has one is whole.
 */

import { type FileHandle, mkdir, open, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { reasonOf } from "../../io/service.ts";

export const MANIFEST_FILE = "manifest.json";
export const LABEL_FILE = "tasks.json";

export const streamFile = (folder: string, writer: number): string => join(folder, `data-${writer}`);

async function naming(path: string, verb: string, work: () => Promise<void>): Promise<void> {
  try {
    await work();
  } catch (error) {
    throw new Error(`${path}: cannot be ${verb}: ${reasonOf(error)}`);
  }
}

async function withFile(path: string, flags: string, work: (file: FileHandle) => Promise<void>): Promise<void> {
  const file = await open(path, flags);
  await work(file).finally(() => file.close());
}

/** Writes chunks one after another, each when it is asked for, and forces them to the disk. */
export function writeChunks(path: string, chunks: Iterable<Uint8Array>): Promise<void> {
  return naming(path, "written", async () => {
    await mkdir(dirname(path), { recursive: true });
    await withFile(path, "w", async (file) => {
      for (const chunk of chunks) {
        for (let at = 0; at < chunk.length; )
          at += (await file.write(chunk, at, Math.min(chunk.length - at, 2 ** 30))).bytesWritten;
      }
      await file.datasync();
    });
  });
}

export function readRange(path: string, offset: number, into: Uint8Array): Promise<void> {
  return naming(path, "read", () =>
    withFile(path, "r", async (file) => {
      for (let at = 0; at < into.length; ) {
        const { bytesRead } = await file.read(into, at, into.length - at, offset + at);
        if (bytesRead === 0) throw new Error(`it ends ${into.length - at} bytes early`);
        at += bytesRead;
      }
    }),
  );
}

/** Once all the streams are there. */
export async function commitSnapshot(folder: string, manifest: string, label: string): Promise<void> {
  const path = join(folder, LABEL_FILE);
  await Promise.all([
    writeChunks(join(folder, MANIFEST_FILE), [Buffer.from(manifest)]),
    writeChunks(`${path}.temp`, [Buffer.from(label)]),
  ]);
  await naming(path, "written", () => rename(`${path}.temp`, path));
}

export const uncommitSnapshot = (folder: string): Promise<void> => rm(join(folder, LABEL_FILE), { force: true });
