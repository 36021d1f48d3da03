import { CodeBuffer, type Label } from "./code_buffer.ts";

/** Register numbers as instructions encode them. `xmm` registers go by their own number. */
export const X64 = {
  rax: 0,
  rcx: 1,
  rdx: 2,
  rbx: 3,
  rsp: 4,
  rbp: 5,
  rsi: 6,
  rdi: 7,
  r8: 8,
  r9: 9,
  r10: 10,
  r11: 11,
  r12: 12,
  r13: 13,
  r14: 14,
  r15: 15,
} as const;

const CONDITIONS = { zero: 0x4, notZero: 0x5 } as const;

/** The x86-64 instructions that the shim uses. Operands come destination first. */
export class X64Encoder extends CodeBuffer {
  #rex(wide: boolean, register: number, other: number): void {
    const bits = (wide ? 8 : 0) | (register >> 3) << 2 | other >> 3;
    if (bits !== 0) this.bytes(0x40 | bits);
  }

  #registerForm(wide: boolean, opcode: number, register: number, other: number): void {
    this.#rex(wide, register, other);
    this.bytes(opcode, 0xc0 | (register & 7) << 3 | other & 7);
  }

  #memoryForm(
    wide: boolean,
    opcode: number[],
    register: number,
    base: number,
    offset: number,
  ): void {
    // With no offset, the numbers of rbp and r13 would mean rip.
    const mode = offset === 0 && (base & 7) !== X64.rbp
      ? 0
      : offset >= -128 && offset < 128
      ? 1
      : 2;
    this.#rex(wide, register, base);
    const encoded = [...opcode, mode << 6 | (register & 7) << 3 | base & 7];
    // The numbers of rsp and r12 mean that an index byte follows.
    if ((base & 7) === X64.rsp) encoded.push(0x24);
    if (mode === 1) encoded.push(offset);
    this.bytes(...encoded);
    if (mode === 2) this.word(offset);
  }

  #shortForm(wide: boolean, opcode: number, register: number): void {
    this.#rex(wide, 0, register);
    this.bytes(opcode | register & 7);
  }

  #relative(opcode: number[], label: Label): void {
    this.bytes(...opcode);
    this.wordFor(label, (distance) => distance - 4);
  }

  push(register: number): void {
    this.#shortForm(false, 0x50, register);
  }
  pop(register: number): void {
    this.#shortForm(false, 0x58, register);
  }
  pushMemory(base: number, offset: number): void {
    this.#memoryForm(false, [0xff], 6, base, offset);
  }
  move(to: number, from: number, wide = true): void {
    this.#registerForm(wide, 0x89, from, to);
  }
  constant(to: number, value: bigint): void {
    const wide = BigInt.asUintN(32, value) !== value;
    this.#shortForm(wide, 0xb8, to);
    this.word(Number(BigInt.asUintN(32, value)));
    if (wide) this.word(Number(BigInt.asUintN(32, value >> 32n)));
  }
  load(to: number, base: number, offset: number, wide = true): void {
    this.#memoryForm(wide, [0x8b], to, base, offset);
  }
  store(base: number, offset: number, from: number, wide = true): void {
    this.#memoryForm(wide, [0x89], from, base, offset);
  }
  loadAddress(to: number, base: number, offset: number): void {
    this.#memoryForm(true, [0x8d], to, base, offset);
  }
  loadDouble(to: number, base: number, offset: number): void {
    this.bytes(0xf2);
    this.#memoryForm(false, [0x0f, 0x10], to, base, offset);
  }
  storeDouble(base: number, offset: number, from: number): void {
    this.bytes(0xf2);
    this.#memoryForm(false, [0x0f, 0x11], from, base, offset);
  }
  truncateDouble(to: number, from: number): void {
    this.bytes(0xf2);
    this.#rex(true, to, from);
    this.bytes(0x0f, 0x2c, 0xc0 | (to & 7) << 3 | from & 7);
  }
  loadHigh(to: number, base: number, offset: number): void {
    this.#memoryForm(false, [0x0f, 0x16], to, base, offset);
  }
  storeHigh(base: number, offset: number, from: number): void {
    this.#memoryForm(false, [0x0f, 0x17], from, base, offset);
  }
  pushX87(base: number, offset: number): void {
    this.#memoryForm(false, [0xdb], 5, base, offset);
  }
  popX87(base: number, offset: number): void {
    this.#memoryForm(false, [0xdb], 7, base, offset);
  }
  testByte(base: number, offset: number, mask: number): void {
    this.#memoryForm(false, [0xf6], 0, base, offset);
    this.bytes(mask);
  }
  loadVector(to: number, base: number, offset: number): void {
    this.#memoryForm(false, [0x0f, 0x10], to, base, offset);
  }
  storeVector(base: number, offset: number, from: number): void {
    this.#memoryForm(false, [0x0f, 0x11], from, base, offset);
  }
  add(to: number, from: number): void {
    this.#registerForm(true, 0x01, from, to);
  }
  subtract(to: number, from: number): void {
    this.#registerForm(true, 0x29, from, to);
  }
  subtractConstant(to: number, value: number): void {
    this.#registerForm(true, 0x81, 5, to);
    this.word(value);
  }
  and(to: number, from: number): void {
    this.#registerForm(true, 0x21, from, to);
  }
  negate(register: number): void {
    this.#registerForm(true, 0xf7, 3, register);
  }
  test(left: number, right: number): void {
    this.#registerForm(true, 0x85, right, left);
  }
  jump(label: Label): void {
    this.#relative([0xe9], label);
  }
  jumpIf(condition: keyof typeof CONDITIONS, label: Label): void {
    this.#relative([0x0f, 0x80 | CONDITIONS[condition]], label);
  }
  jumpRegister(register: number): void {
    this.#registerForm(false, 0xff, 4, register);
  }
  callRegister(register: number): void {
    this.#registerForm(false, 0xff, 2, register);
  }
  pause(): void {
    this.bytes(0xf3, 0x90);
  }
  syscall(): void {
    this.bytes(0x0f, 0x05);
  }
  return(): void {
    this.bytes(0xc3);
  }
}
