// Reads our machine code back with objdump. Nothing here runs it, so any processor can check AVX-512.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Assembler } from "#src/kernel/backends/x86/assembler";
import { BACKENDS, compileKernel } from "#src/kernel/index";
import { randomStream } from "../support/numbers.js";
import { hasObjdump } from "../support/optional.js";
import { scratchFolder } from "../support/process.js";
import { choicesFrom, randomKernel } from "./random-formula.js";

const GENERAL = "rax rcx rdx rbx rsp rbp rsi rdi r8 r9 r10 r11 r12 r13 r14 r15".split(" ");
const RSP = 4;

/** Each side of every limit on a short displacement, which AVX-512 counts in units of 8, 16 or 64 bytes. */
const OFFSETS = [0, 8, 24, 64, 120, 128, 1016, 1024, 2032, 2048, 8128, 8192, 8256, 1234568].flatMap((n) => [n, -n]);

/**
 * In Intel's manual's forms. A, B and C are the numbers of the three registers, M is memory, and I is the immediate.
 * `size|register` is either, and a ~ marks what may be broadcast.
 */
const VEX_FORMS = {
  load: "vmovupd ymmA,YMMWORD|ymmC",
  store: "vmovupd YMMWORD M,ymmA",
  loadHalf: "vmovupd xmmA,XMMWORD M",
  loadUpperHalf: "vinsertf128 ymmA,ymmB,XMMWORD M,I",
  interleaveLow: "vunpcklpd ymmA,ymmB,YMMWORD|ymmC",
  interleaveHigh: "vunpckhpd ymmA,ymmB,YMMWORD|ymmC",
  sqrt: "vsqrtpd ymmA,YMMWORD|ymmC",
  round: "vroundpd ymmA,YMMWORD|ymmC,I",
  toIntegers: "vcvttpd2dq xmmA,YMMWORD|ymmC",
  loadMasked: "vmaskmovpd ymmA,ymmB,YMMWORD M",
  storeMasked: "vmaskmovpd YMMWORD M,ymmB,ymmA",
  loadMask: "kmovw kA,WORD M",
  storeMask: "kmovw WORD M,kA",
  notMask: "knotw kA,kC",
  andMasks: "kandw kA,kB,kC",
  orMasks: "korw kA,kB,kC",
};
const EVEX_FORMS = {
  load: "vmovupd zmmA,ZMMWORD|zmmC",
  store: "vmovupd ZMMWORD M,zmmA",
  broadcast: "vbroadcastsd zmmA,QWORD M",
  loadQuarter: "vbroadcastf64x2 zmmA,XMMWORD M",
  insertQuarter: "vinsertf64x2 zmmA,zmmB,XMMWORD M,I",
  interleaveLow: "vunpcklpd zmmA,zmmB,ZMMWORD|zmmC",
  interleaveHigh: "vunpckhpd zmmA,zmmB,ZMMWORD|zmmC",
  sqrt: "vsqrtpd zmmA,~ZMMWORD|zmmC",
  round: "vrndscalepd zmmA,~ZMMWORD|zmmC,I",
  toIntegers: "vcvttpd2dq ymmA,~ZMMWORD|zmmC",
  blend: "vblendmpd zmmA,zmmB,~ZMMWORD|zmmC",
};
for (const name of ["add", "sub", "mul", "div", "min", "max", "and", "or", "xor"]) {
  VEX_FORMS[name] = `v${name}pd ymmA,ymmB,YMMWORD|ymmC`;
  EVEX_FORMS[name] = `v${name}pd zmmA,zmmB,~ZMMWORD|zmmC`;
}

function disassemble(code: Uint8Array): string[] {
  const file = join(scratchFolder(), "code.bin");
  writeFileSync(file, code);
  const flags = ["-D", "-b", "binary", "-m", "i386:x86-64", "-M", "intel", "--no-show-raw-insn"];
  const text = execFileSync("objdump", [...flags, file], { encoding: "utf8", maxBuffer: 2 ** 26 });
  // Versions differ in how they write a broadcast.
  return [...text.matchAll(/^ *[0-9a-f]+:\t(.*)$/gm)].map(([, line]) =>
    line
      .trim()
      .replace(/ +/g, " ")
      .replace(/PTR (\[.*\])\{1to8\}/, "BCST $1"),
  );
}

const hex = (value: number): string => `0x${Math.abs(value).toString(16)}`;

function randomAddress({ between, oneOf, chance }) {
  const base = between(0, 15);
  const offset = oneOf(OFFSETS) | 0;
  const index = chance(0.5) ? oneOf([...GENERAL.keys()].filter((register) => register !== RSP)) : undefined;
  const scale = oneOf([1, 8]);
  const indexed = index === undefined ? "" : `+${GENERAL[index]}*${scale}`;
  const text = `[${GENERAL[base]}${indexed}${offset < 0 ? "-" : "+"}${hex(offset)}]`;
  return { address: index === undefined ? { base, offset } : { base, offset, index, scale }, text };
}

/** Random operands for a form, and the line that they should give. */
function instanceOf(form: string, registers: number, choices) {
  const { between, chance } = choices;
  const [a, b, c] = [..."ABC"].map((role) => (form.includes(`k${role}`) ? between(0, 7) : between(0, registers - 1)));
  const isMemory = form.includes("|") ? chance(0.6) : form.includes(" M");
  const isBroadcast = isMemory && form.includes("~") && chance(0.4);
  const { address, text } = randomAddress(choices);
  const immediate = form.endsWith(",I") ? between(0, 9) : undefined;
  const line = form
    .replace(/~?(\w+)\|(\w+)/, (_, size, register) => (isMemory ? `${size} M` : register))
    .replace(/(mm|k)([ABC])/g, (_, kind, role) => kind + { A: a, B: b, C: c }[role])
    .replace(/,I$/, `,${hex(immediate)}`)
    .replace(/(\w+) M/, (_, size) => (isBroadcast ? `QWORD BCST ${text}` : `${size} PTR ${text}`));
  return { line, a, b: /[mk]B/.test(form) ? b : 0, c: isMemory ? { ...address, isBroadcast } : c, immediate };
}

describe.runIf(hasObjdump())("objdump reads", () => {
  const choices = choicesFrom(randomStream(1).uniform);
  const repeated = (forms) => Object.entries(forms).flatMap((entry) => Array(150).fill(entry));

  test("each AVX2 and mask instruction as it was meant, with any registers and addresses", () => {
    const x = new Assembler();
    const expected = repeated(VEX_FORMS).map(([operation, form]) => {
      const { line, a, b, c, immediate } = instanceOf(form, 16, choices);
      x.vector(operation, a, b, c, immediate);
      return line;
    });
    expect(disassemble(x.code())).toEqual(expected);
  });

  test("each AVX-512 instruction as it was meant, with any registers, addresses and masks", () => {
    const x = new Assembler();
    const expected = repeated(EVEX_FORMS).map(([operation, form]) => {
      const { line, a, b, c, immediate } = instanceOf(form, 32, choices);
      const mask = choices.chance(0.5) ? choices.between(1, 7) : 0;
      const isZeroing = mask > 0 && operation !== "store" && choices.chance(0.5);
      x.wide(operation, a, b, c, { immediate, mask, isZeroing });
      return line.replace(",", `${mask ? `{k${mask}}` : ""}${isZeroing ? "{z}" : ""},`);
    });
    expect(disassemble(x.code())).toEqual(expected);
  });

  test("the instructions that have forms of their own", () => {
    const x = new Assembler();
    x.wide("compare", 3, 17, 30, { immediate: 0x11 });
    x.wide("compare", 6, 8, { base: 7, offset: 16, isBroadcast: true }, { immediate: 0x04 });
    x.wide("shift", 6, 25, 18, { immediate: 52 });
    x.wide("shift", 2, 9, 31, { immediate: 52 });
    x.vector("maskToInteger", 0, 0, 5);
    x.vector("compare", 12, 3, 9, 0x1d);
    x.vector("blend", 1, 10, 3, 14 << 4);
    x.vector("signs", 0, 0, 11);
    x.prefetch({ base: 3, index: 6, offset: 4096 });
    x.prefetch({ base: 13, index: 6, offset: 1365 });
    expect(disassemble(x.code())).toEqual([
      "vcmplt_oqpd k3,zmm17,zmm30",
      "vcmpneqpd k6,zmm8,QWORD BCST [rdi+0x10]",
      "vpsllq zmm25,zmm18,0x34",
      "vpsrlq zmm9,zmm31,0x34",
      "kmovw eax,k5",
      "vcmpge_oqpd ymm12,ymm3,ymm9",
      "vblendvpd ymm1,ymm10,ymm3,ymm14",
      "vmovmskpd eax,ymm11",
      "prefetcht0 BYTE PTR [rbx+rsi*1+0x1000]",
      "prefetcht0 BYTE PTR [r13+rsi*1+0x555]",
    ]);
  });

  test("whole kernels, with no fused operation, and nothing of AVX-512 in the code for AVX2", () => {
    const definitions = Array.from({ length: 8 }, () => randomKernel(choices).definition);
    const [narrow, wide] = [BACKENDS.avx2, BACKENDS.avx512].map((backend) =>
      disassemble(Buffer.concat(definitions.map((definition) => compileKernel(definition, backend).code))),
    );
    expect([...narrow, ...wide].filter((line) => /\(bad\)|\{bad\}|\.byte|^vfn?m/.test(line))).toEqual([]);
    expect(narrow.filter((line) => /zmm|\bk\d|mm(1[6-9]|[23]\d)/.test(line))).toEqual([]);
    expect(wide.some((line) => line.includes("zmm31"))).toBe(true);
  });
});
