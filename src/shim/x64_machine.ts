import { INTEGER_REGISTERS, INTEGER_RESULT_REGISTERS } from "../abi/plan.ts";
import type { Label } from "./code_buffer.ts";
import { CallFrameInfo } from "./eh_frame.ts";
import { Extra, FLOAT_REGISTER_COUNT, Frame, Unwinding } from "./frame.ts";
import {
  Machine,
  type Register,
  type RegisterMap,
  times,
  TRAP,
  type UnwindTable,
} from "./machine.ts";
import { X64, X64Encoder } from "./x64_encoder.ts";
import { appendUnwindTable, PrologueRecord } from "./x64_unwind.ts";

const { rax, rcx, rdx, rbx, rsp, rbp, rsi, rdi, r8, r9, r10, r11, r12, r13, r14, r15 } = X64;

const FLOAT_RESULT_COUNT = 2;
const ANY_EXTRA = Extra.highFloats | Extra.firstX87 | Extra.secondX87;
const SHADOW_BYTES = 32;
/** DWARF's number for each of the encoder's registers, from the psABI's section 3.6.2. */
const DWARF = [0, 2, 1, 3, 7, 6, 4, 5, 8, 9, 10, 11, 12, 13];
const DWARF_RETURN_ADDRESS = 16;

/** These are callee-saved in Win64 but not in System V. */
const WIN64_KEPT = [rsi, rdi];
const WIN64_KEPT_VECTORS = [6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
/** Routines never use these callee-saved registers, so only a catching routine saves them. */
const OTHER_KEPT = [r14, r15];

function localsOffset(keepWin64: boolean): number {
  return SHADOW_BYTES + (keepWin64 ? WIN64_KEPT_VECTORS.length * 16 : 0);
}

/** Where, from its frame pointer, a catching routine keeps `frame` for Windows' exception handler. */
export const WINDOWS_CATCHING_FRAME: number = localsOffset(true) + OTHER_KEPT.length * 8;

/** One set of routines serves System V and Win64: their argument registers are loaded together. */
export class X64Machine extends Machine {
  readonly code: X64Encoder = new X64Encoder();
  readonly #prologues: PrologueRecord[] = [];
  readonly #windows: boolean;
  /** Emits the current routine's epilogue, up to but not including its `ret`. */
  #epilogue = (): void => {};
  protected readonly registers: RegisterMap;

  constructor(windows: boolean) {
    super();
    this.#windows = windows;
    this.registers = {
      ...{
        frame: rbx,
        dispatcher: r12,
        saved: r13,
        result: rax,
        spare: r10,
        target: r11,
        slot: r10,
      },
      hostArguments: windows ? [rcx, rdx, r8, r9] : [rdi, rsi, rdx, rcx],
      arguments: INTEGER_REGISTERS.x64.map((name) => X64[name]),
      results: INTEGER_RESULT_REGISTERS.x64.map((name) => X64[name]),
      floatResults: FLOAT_RESULT_COUNT,
    };
  }

  protected startRoutine(): CallFrameInfo {
    this.code.align(16, TRAP);
    const info = new CallFrameInfo(this.code, this.code.place(), DWARF_RETURN_ADDRESS);
    info.cfaIs(DWARF[rsp], 8);
    info.saved(DWARF_RETURN_ADDRESS, 8);
    return info;
  }

  /** `body` gets the offsets from `rbp` of its locals and of the caller's stack arguments. */
  #function(
    keepWin64: boolean,
    localBytes: number,
    body: (locals: number, caller: number) => void,
  ): Label {
    const { code } = this;
    const pushed = [rbp, rbx, r12, r13, ...keepWin64 ? WIN64_KEPT : []];
    const vectors = keepWin64 ? WIN64_KEPT_VECTORS : [];
    const locals = localsOffset(keepWin64);
    // With the return address and an even number of pushes, 8 more bytes align the stack.
    const size = locals + localBytes + 8;
    const frameBytes = size + pushed.length * 8 + 8;
    const info = this.startRoutine();
    const record = this.#windows ? new PrologueRecord(code, info.start) : undefined;
    pushed.forEach((register, index) => {
      code.push(register);
      record?.pushed(register);
      info.cfaIs(DWARF[rsp], 16 + index * 8);
      info.saved(DWARF[register], 16 + index * 8);
    });
    code.subtractConstant(rsp, size);
    record?.allocated(size);
    info.cfaIs(DWARF[rsp], frameBytes);
    code.move(rbp, rsp);
    record?.setFramePointer();
    info.cfaIs(DWARF[rbp], frameBytes);
    vectors.forEach((vector, index) => {
      code.storeVector(rbp, SHADOW_BYTES + index * 16, vector);
      record?.savedVector(vector, SHADOW_BYTES + index * 16);
    });
    this.#epilogue = () => {
      vectors.forEach((vector, index) => code.loadVector(vector, rbp, SHADOW_BYTES + index * 16));
      code.loadAddress(rsp, rbp, size);
      for (const register of pushed.toReversed()) code.pop(register);
    };
    body(locals, frameBytes);
    this.#epilogue();
    info.cfaIs(DWARF[rsp], 8);
    info.restored(...pushed.map((register) => DWARF[register]));
    const start = this.endRoutine(info);
    record?.ended();
    if (record) this.#prologues.push(record);
    return start;
  }

  routine(body: () => void, keepWin64 = false): Label {
    return this.#function(keepWin64, 0, () => {
      this.argument("frame", 0);
      body();
    });
  }

  callingRoutine(body: () => void): Label {
    return this.routine(body, this.#windows);
  }

  catchingRoutine(body: () => void): Label {
    const { code } = this;
    return this.#function(this.#windows, 32, (locals) => {
      this.argument("frame", 0);
      [...OTHER_KEPT, rbx].forEach((register, index) =>
        code.store(rbp, locals + index * 8, register)
      );
      code.store(rbx, Unwinding.framePointer, rbp);
      body();
    });
  }

  longJump(landing: Label): void {
    const { code } = this;
    const locals = localsOffset(this.#windows);
    code.load(rbp, rbx, Unwinding.framePointer);
    code.move(rsp, rbp);
    OTHER_KEPT.forEach((register, index) => code.load(register, rbp, locals + index * 8));
    code.jump(landing);
  }

  tailCall(): void {
    const { code } = this;
    const argument = (index: number): number => Frame.integers + index * 8;
    const kept = this.#windows ? [] : [rdi, rsi];
    const others = this.#windows ? this.registers.hostArguments : [rdx, rcx, r8, r9];
    others.forEach((register, index) => code.load(register, rbx, argument(kept.length + index)));
    code.load(r11, rbx, Frame.target);
    // The epilogue restores rdi and rsi, so System V's first two arguments wait in r10 and rax.
    kept.forEach((_, index) => code.load([r10, rax][index], rbx, argument(index)));
    this.#epilogue();
    kept.forEach((register, index) => code.move(register, [r10, rax][index]));
    // A variadic function reads the number of vector arguments from al.
    code.constant(rax, 0n);
    code.jumpRegister(r11);
  }

  /** Emits code that runs only if the frame asks for one of these extras. */
  #ifExtra(extras: number, body: () => void): void {
    const skip: Label = {};
    this.code.testByte(rbx, Frame.extras, extras);
    this.code.jumpIf("zero", skip);
    body();
    this.code.place(skip);
  }

  #loadHighsIfAsked(count: number, high: number): void {
    this.#ifExtra(
      Extra.highFloats,
      () => times(count, (xmm) => this.code.loadHigh(xmm, rbx, high + xmm * 8)),
    );
  }

  callbackRoutine(body: () => void): Label {
    const { code } = this;
    return this.#function(true, Frame.stack, (locals, caller) => {
      code.loadAddress(rbx, rbp, locals);
      code.store(rbx, Frame.slot, r10);
      code.loadAddress(r10, rbp, caller);
      code.store(rbx, Frame.callerStack, r10);
      this.moveRegisters("store", "arguments", rbx);
      times(FLOAT_REGISTER_COUNT, (xmm) => code.storeHigh(rbx, Frame.highFloats + xmm * 8, xmm));
      code.constant(r10, 0n);
      code.store(rbx, Frame.extras, r10);
      body();
      this.moveRegisters("load", "results", rbx);
      this.#loadHighsIfAsked(FLOAT_RESULT_COUNT, Frame.highFloatResults);
      this.#ifExtra(Extra.firstX87, () => {
        this.#ifExtra(Extra.secondX87, () => code.pushX87(rbx, Frame.floatResults + 16));
        code.pushX87(rbx, Frame.floatResults);
      });
    });
  }

  /** Pushing word by word touches each page in turn, which is the stack probe. */
  #pushStackArguments(): void {
    const { code } = this;
    const done: Label = {};
    code.load(rcx, rbx, Frame.stackBytes, false);
    code.test(rcx, rcx);
    code.jumpIf("zero", done);
    // Touches the current page, since aligning may move the first push to the next.
    code.load(rax, rsp, 0);
    code.move(rax, rsp);
    code.subtract(rax, rcx);
    code.load(rdx, rbx, Frame.stackAlign, false);
    code.negate(rdx);
    code.and(rax, rdx);
    code.add(rax, rcx);
    code.move(rsp, rax);
    const loop = code.place();
    code.move(rax, rbx);
    code.add(rax, rcx);
    code.pushMemory(rax, Frame.stack - 8);
    code.subtractConstant(rcx, 8);
    code.jumpIf("notZero", loop);
    code.place(done);
  }

  callFrame(plain?: "no extras"): void {
    const { code } = this;
    this.#pushStackArguments();
    this.moveRegisters("load", "arguments", rbx);
    if (!plain) this.#loadHighsIfAsked(FLOAT_REGISTER_COUNT, Frame.highFloats);
    code.load(r11, rbx, Frame.target);
    code.callRegister(r11);
    code.move(rsp, rbp);
    this.moveRegisters("store", "results", rbx);
    if (plain) return;
    this.#ifExtra(ANY_EXTRA, () => {
      times(
        FLOAT_RESULT_COUNT,
        (xmm) => code.storeHigh(rbx, Frame.highFloatResults + xmm * 8, xmm),
      );
      // Pop exactly what the callee pushed, since the x87 stack must be left empty.
      this.#ifExtra(Extra.firstX87, () => code.popX87(rbx, Frame.floatResults));
      this.#ifExtra(Extra.secondX87, () => code.popX87(rbx, Frame.floatResults + 16));
    });
  }

  syscallRoutine(): Label {
    const info = this.startRoutine();
    // `syscall` overwrites rcx, so the kernel takes its fourth argument in r10.
    this.code.move(r10, rcx);
    this.code.syscall();
    return this.endRoutine(info);
  }

  protected addOffset(to: number, base: number, offset: number): void {
    this.code.loadAddress(to, base, offset);
  }
  subtract(to: Register, from: Register): void {
    this.code.subtract(this.registers[to], this.registers[from]);
  }
  jumpIf(condition: "zero" | "notZero", register: Register, label: Label): void {
    this.code.test(this.registers[register], this.registers[register]);
    this.code.jumpIf(condition, label);
  }
  pause(): void {
    this.code.pause();
  }

  unwindTable(): UnwindTable {
    return appendUnwindTable(this.code, this.#prologues);
  }
}
