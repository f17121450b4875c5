/** The readers' side: a snapshot whose Fabs and particles are the fetched blocks themselves. */
import { threadId } from "node:worker_threads";
import { Array3, MultiFab, ParticleContainer, Snapshot, type SnapshotLevel } from "../../amr/index.ts";
import type { Communicator, ServiceClient } from "../../comm/index.ts";
import { BLOCK_READ, type BlockRequest, type SnapshotHandle } from "../protocol.ts";
import { type Manifest, parseManifest } from "./manifest.ts";
import { Pairing } from "./pairing.ts";
import { type ByteRange, rangesOf, streamsOf } from "./stream.ts";

interface Plan {
  readonly manifest: Manifest;
  readonly levels: readonly SnapshotLevel[];
  readonly isTaken: readonly boolean[];
  readonly ranges: readonly ByteRange[];
  readonly requests: readonly BlockRequest[];
}

export class SnapshotReader {
  readonly #comm: Communicator;
  readonly #service: ServiceClient;
  readonly #pairing: Pairing;

  constructor(comm: Communicator, service: ServiceClient) {
    this.#comm = comm;
    this.#service = service;
    this.#pairing = new Pairing(comm.size);
  }

  /** Every rank calls it, and waits only for its own share. The snapshot is good until the next `open` or `close`. */
  open(handle: SnapshotHandle): Snapshot {
    const { manifest, levels, isTaken, ranges, requests } = this.#plan(handle);
    const comm = this.#comm;
    const regions = this.#service.call(BLOCK_READ).fetch(threadId, requests);
    const values = levels.map(() => isTaken.map(() => new Map<number, Float64Array>()));
    ranges.forEach((range, n) => {
      for (const { level, box, part, offset, length } of range.records) {
        const start = regions[n].offset + offset - range.offset;
        values[level][part].set(box, new Float64Array(regions[n].buffer, start, length / 8));
      }
    });
    const { step, time, attributes, fields, species } = manifest;
    const header = {
      step,
      time,
      attributes,
      fields: fields.filter((_, n) => isTaken[n]),
      species: species.filter((_, n) => isTaken[fields.length + n]),
    };
    return new Snapshot(comm, header, levels, {
      field(name, level) {
        const { boxes, owners } = levels[level];
        const data = values[level][fields.findIndex((field) => field.name === name)];
        const arrays = (box: number): Array3[] => [new Array3(boxes.get(box), data.get(box))];
        return new MultiFab(comm, boxes, owners, { components: [name] }, { arrays, writable: false });
      },
      particles(name, level) {
        const { geometry, boxes, owners } = levels[level];
        const n = species.findIndex((info) => info.name === name);
        const particles = new ParticleContainer(comm, geometry, boxes, owners, species[n].reals);
        for (const [box, data] of values[level][fields.length + n]) {
          const count = data.length / particles.columns.length;
          particles
            .tile(box)
            .assign(particles.columns.map((_, column) => data.subarray(column * count, (column + 1) * count)));
        }
        return particles;
      },
    });
  }

  /** Has the next snapshot brought over while this rank works on the present one. */
  prefetch(handle: SnapshotHandle): void {
    this.#service.notify(BLOCK_READ).prefetch(threadId, this.#plan(handle).requests);
  }

  close(): void {
    this.#service.notify(BLOCK_READ).release(threadId);
  }

  #plan({ id, holders, manifest: text, parts }: SnapshotHandle): Plan {
    const { rank } = this.#comm;
    const manifest = parseManifest(text, `the snapshot ${id}`);
    const levels = this.#pairing.layoutsOf(manifest.levels);
    const isTaken = [
      ...manifest.fields.map(({ name }) => !parts || (parts.fields?.includes(name) ?? false)),
      ...manifest.species.map(({ name }) => !parts || (parts.particles?.includes(name) ?? false)),
    ];
    const partners = new Set(
      levels.flatMap(({ owners }, level) => owners.ownedBy(rank).map((box) => manifest.levels[level].writers[box])),
    );
    const wanted = [...streamsOf(manifest, (writer) => partners.has(writer))].flatMap(([writer, records]) => {
      const own = records.filter(({ level, box, part }) => isTaken[part] && levels[level].owners.owner(box) === rank);
      return rangesOf(own).map((range) => ({ writer, range }));
    });
    const requests = wanted.map(({ writer, range: { offset, length } }) => ({
      snapshot: id,
      writer,
      offset,
      length,
      holder: holders?.[writer],
    }));
    return { manifest, levels, isTaken, ranges: wanted.map(({ range }) => range), requests };
  }
}
