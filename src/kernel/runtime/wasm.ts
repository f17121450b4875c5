import { readFileSync } from "node:fs";
import { setFlagsFromString } from "node:v8";

interface Memory {
  readonly buffer: ArrayBuffer;
  grow(pages: number): number;
}

/** Functions, and variables that have a `value`. */
type Exported = Record<string, ((...args: unknown[]) => unknown) & { value?: unknown }>;

// Node has this global, but its type declarations come only with the DOM's.
declare const WebAssembly: {
  Memory: new (limits: { initial: number; maximum?: number }) => Memory;
  Module: new (binary: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Exported };
};

const PAGE_BYTES = 65536;
const MOST_PAGES = 65536;

/**
 * A memory reserves addresses for all that it may grow to. Under `ulimit -v`, which is when Node is given this flag,
 * they are scarce. So there a memory may only double, and one that needs more is replaced, with its instance.
 */
const ARE_ADDRESSES_SCARCE = `${process.execArgv} ${process.env.NODE_OPTIONS}`.includes("--disable-wasm-trap-handler");

/** Kept, so that a new instance starts with the code that V8 has already optimised. */
const compiled = new Map<string, object>();

function moduleIn(file: URL): object {
  const module = compiled.get(file.href) ?? new WebAssembly.Module(readFileSync(file));
  compiled.set(file.href, module);
  return module;
}

function boundedMemory(pages: number): Memory {
  const limits = { initial: pages, maximum: Math.min(2 * pages, MOST_PAGES) };
  // bin/address-space.js has capped all memories, for the sake of those that state no maximum.
  if (limits.maximum > 1024) setFlagsFromString(`--wasm-max-mem-pages=${MOST_PAGES}`);
  return new WebAssembly.Memory(limits);
}

/** A compiled module with a scratch memory of its own. Field data stays outside it, clear of wasm's 4 GiB limit. */
export class WasmModule<Exports> {
  readonly exports: Exports;
  readonly #module: object;
  #memory = ARE_ADDRESSES_SCARCE ? boundedMemory(1) : new WebAssembly.Memory({ initial: 1 });
  #mostPages = ARE_ADDRESSES_SCARCE ? 2 : Infinity;
  #instance: Exported;
  #heap = new Float64Array(this.#memory.buffer);

  /** Takes a module's file, or its bytes. */
  constructor(source: URL | Uint8Array) {
    this.#module = source instanceof Uint8Array ? new WebAssembly.Module(source) : moduleIn(source);
    this.#instance = this.#instantiate(this.#memory);
    this.exports = (ARE_ADDRESSES_SCARCE ? this.#forwarders() : this.#instance) as Exports;
  }

  /** The memory as doubles, grown to hold at least `length`. Growing keeps the contents but voids earlier views. */
  heap(length: number): Float64Array {
    if (length > this.#heap.length) {
      const pages = Math.ceil((8 * length) / PAGE_BYTES);
      if (pages > this.#mostPages) this.#moveTo(pages);
      else this.#memory.grow(pages - this.#heap.byteLength / PAGE_BYTES);
      this.#heap = new Float64Array(this.#memory.buffer);
    }
    return this.#heap;
  }

  #instantiate(memory: Memory): Exported {
    return new WebAssembly.Instance(this.#module, { env: { memory } }).exports;
  }

  /** Callers keep these, whichever instance is the present one. */
  #forwarders(): object {
    const names = Object.keys(this.#instance).filter((name) => typeof this.#instance[name] === "function");
    return Object.fromEntries(names.map((name) => [name, (...args: unknown[]) => this.#instance[name](...args)]));
  }

  /** A module exports any variable that it keeps from one call to the next, so that this can carry it over. */
  #moveTo(pages: number): void {
    const memory = boundedMemory(pages);
    const instance = this.#instantiate(memory);
    new Uint8Array(memory.buffer).set(new Uint8Array(this.#memory.buffer));
    for (const [name, { value }] of Object.entries(this.#instance))
      if (!Object.is(instance[name].value, value)) instance[name].value = value;
    // This voids the earlier views, as growing does.
    this.#memory.grow(0);
    this.#memory = memory;
    this.#instance = instance;
    this.#mostPages = 2 * pages;
  }
}
