/** The handler for fatal signals on Linux. Its structures are the same in glibc and musl. */
import { ffi, hostTarget } from "../../host.ts";
import { once } from "../../caching.ts";
import { cLibrary, cString, libc, systemFunctions } from "../../os/c_functions.ts";
import { system } from "../../os/current.ts";
import { LOADER_LIBRARY } from "../../os/linux_loader.ts";
import { allocateWords, peek, poke } from "../memory.ts";
import {
  addressOfRoutine,
  all,
  any,
  asInt,
  differs,
  equals,
  field,
  isBelow,
  isWithin,
  minus,
  not,
  type Place,
  plus,
  Program,
  resultOf,
  type Statements,
  type Term,
} from "../routines.ts";
import { elfImageAt, elfSymbolAt } from "./elf_symbols.ts";
import { Crash, CrashStep, MAX_FRAMES, NativeFrame, Reporter, SIGNATURE } from "./record.ts";
import {
  type CodeLocation,
  type CrashFields,
  type CrashSystem,
  currentThread,
  definePrint,
  defineSteps,
  fieldsOfCrash,
  FIRST_DEADLINE_SECONDS,
  giveUpOnJs,
  isGuarded,
  isReporting,
  type Print,
  printSignal,
  type SystemSteps,
} from "./steps.ts";

const [SIGILL, SIGTRAP, SIGABRT, SIGBUS, SIGFPE, SIGSEGV] = [4, 5, 6, 7, 8, 11];
const [SIGALRM, SIGVTALRM] = [14, 26];
const FATAL_SIGNALS = new Map([
  [SIGILL, "SIGILL (illegal instruction)"],
  [SIGTRAP, "SIGTRAP (trap instruction)"],
  [SIGABRT, "SIGABRT (abort)"],
  [SIGBUS, "SIGBUS (bus error)"],
  [SIGFPE, "SIGFPE (arithmetic error)"],
  [SIGSEGV, "SIGSEGV (segmentation fault)"],
]);

const [SIG_DFL, SIG_IGN] = [0, 1];
const SIG_SETMASK = 2;
const SA_SIGINFO = 0x4n;
const SA_ONSTACK = 0x0800_0000n;
/** The `si_code` of a signal from `kill`, and the first that does not describe a fault. */
const [SI_USER, SI_KERNEL] = [0, 0x80];
const URC_END_OF_STACK = 5;

const SIGACTION = { handler: 0, mask: 8, flags: 136, size: 152 };
const SIGINFO = { code: 8, address: 16 };
const STACK_T = { base: 0, flags: 8, size: 16, words: 3 };
const DL_INFO = { path: 0, base: 8, symbol: 16, words: 4 };
/** Offsets into `ucontext_t`, the DWARF number of the shim's `frame` register, and system calls. */
const CPUS = {
  x64: { sp: 160, pc: 168, link: undefined, frameRegister: 3, gettid: 186, tgkill: 234 },
  arm64: { sp: 432, pc: 440, link: 424, frameRegister: 19, gettid: 178, tgkill: 131 },
};

/** Bun's own crash reporter runs on this stack too. Pages that are not touched cost nothing. */
const SIGNAL_STACK_BYTES = 512 * 1024;
/** A signal stack starts with these, which gives the handler thread-local storage without a key. */
const StackHeader = { signature: 0, reporter: 8 };

const c = systemFunctions(cLibrary, {
  sigaction: "ipp)i",
  sigaltstack: "pp)i",
  syscall: "L)i",
  __cxa_atexit: "ppp)i",
}, "slow");
const dl = systemFunctions(() => LOADER_LIBRARY, { dladdr: "pp)i", dlsym: "pb)p" }, "slow");

const cpu = (): typeof CPUS["x64" | "arm64"] => CPUS[hostTarget().cpu];
const cFunction = (name: string): bigint => system().loader.cFunction(name);
const dlInfo = once(() => allocateWords(DL_INFO.words));

/** The addresses of the runtime's own code. Each runtime exports Node-API. */
const runtimeImage = once(() => {
  dl.dladdr(dl.dlsym(0n, cString("napi_get_version")), dlInfo());
  return elfImageAt(peek(dlInfo(), DL_INFO.base));
});

/** libgcc's unwinder, which glibc's `backtrace` uses too. musl has no `backtrace`. */
function findUnwinder(): ((name: string) => bigint) | undefined {
  const { open, symbol } = system().loader;
  const library = open("libgcc_s.so.1", {});
  return typeof library === "string" ? undefined : (name) => symbol(library, name) as bigint;
}

function linuxSteps(program: Program, crash: CrashFields, print: Print): SystemSteps {
  const unwinder = findUnwinder();
  const { start, end } = runtimeImage();

  const visitFrame = unwinder && program.define("crashVisitFrame", (r) => {
    const context = r.argument(0);
    const pc = r.variable(resultOf(unwinder("_Unwind_GetIP"), context));
    const { frames, framesEnd } = crash;
    // The handler's own frames come first. The faulting one is in the list already.
    r.if(not(crash.outerSp), () => {
      r.if(differs(pc, field(frames, NativeFrame.pc)), () => r.return());
      r.set(framesEnd, frames);
    });
    const frame = r.variable(framesEnd);
    r.set(field(frame, NativeFrame.pc), pc);
    const register = resultOf(unwinder("_Unwind_GetGR"), context, cpu().frameRegister);
    r.set(field(frame, NativeFrame.frameRegister), register);
    r.set(framesEnd, plus(frame, NativeFrame.size));
    r.set(crash.outerSp, resultOf(unwinder("_Unwind_GetCFA"), context));
    const callee = field(frame, NativeFrame.pc - NativeFrame.size);
    const leavesC = all(
      differs(frame, frames),
      isWithin(pc, start, end),
      not(isWithin(callee, start, end)),
    );
    const isFull = equals(framesEnd, plus(frames, MAX_FRAMES * NativeFrame.size));
    r.return(all(any(leavesC, isFull), URC_END_OF_STACK));
  });

  return {
    unwind(r): void {
      if (unwinder) r.call(unwinder("_Unwind_Backtrace"), visitFrame!, 0);
    },
    interruptJs(r): void {
      // The `SIGALRM` handler already interrupts JS when a deadline passes, so this runs it now.
      r.call(cFunction("raise"), SIGALRM);
      r.while(1, () => r.call(cFunction("pause")));
    },
    printLocation(r, pc): void {
      const info = r.buffer(DL_INFO.words);
      r.if(asInt(resultOf(cFunction("dladdr"), pc, info)), () => {
        r.if(field(info, DL_INFO.symbol), () => print(r, "%s ", field(info, DL_INFO.symbol)));
        print(r, "(%s", field(info, DL_INFO.path));
        print(r, "+0x%llx) ", minus(pc, field(info, DL_INFO.base)));
      });
    },
  };
}

/** Lets this thread take the signals that a handler has blocked. */
function unblockSignals(r: Statements): void {
  r.call(cFunction("pthread_sigmask"), SIG_SETMASK, emptySignalSet(), 0);
}

const emptySignalSet = once(() => allocateWords(16));

/** Returns the `SIGALRM` handler. */
function defineTimeout(program: Program, crash: CrashFields, steps: Place): Place {
  return program.define("crashTimeout", (r) => {
    unblockSignals(r);
    // The JS thread may be in a C function that waits for the crashed thread, and so never get to
    // its event loop. Then a signal runs the report there.
    const isWaitingForJs = all(
      equals(crash.step, CrashStep.reportInJs),
      differs(crash.thread, field(crash.reporter, Reporter.thread)),
      not(crash.reportingThread),
    );
    r.if(isWaitingForJs, () => {
      // The signal may find the engine in any state, so a fault there now belongs to the report.
      r.set(crash.reportingThread, field(crash.reporter, Reporter.thread));
      r.call(crash.setDeadline, FIRST_DEADLINE_SECONDS);
      r.call(cFunction("signal"), SIGVTALRM, field(crash.reporter, Reporter.callback));
      const thread = field(crash.reporter, Reporter.kernelThread);
      r.call(cFunction("syscall"), cpu().tgkill, resultOf(cFunction("getpid")), thread, SIGVTALRM);
      r.return();
    });
    giveUpOnJs(r, crash, steps);
  });
}

/** Finds the calling thread's `Reporter`, using `stack` for a `stack_t`. */
function reporterOfThread(crash: CrashFields, stack: Term): Term {
  const base = field(stack, STACK_T.base);
  const own = all(
    not(asInt(resultOf(cFunction("sigaltstack"), 0, stack))),
    equals(field(stack, STACK_T.size), SIGNAL_STACK_BYTES),
    equals(field(base, StackHeader.signature), SIGNATURE),
    field(base, StackHeader.reporter),
  );
  return any(own, crash.firstReporter);
}

/** `oldActions` has a `struct sigaction` for each signal number. */
function defineHandlers(
  program: Program,
  address: bigint,
  oldActions: bigint,
): Record<"onSignal" | "onExit", Place> {
  const crash = fieldsOfCrash(address);
  const print = definePrint(program, crash, cFunction("snprintf"));
  const steps = defineSteps(program, crash, print, linuxSteps(program, crash, print));
  const onTimeout = defineTimeout(program, crash, steps);
  const action = allocateWords(SIGACTION.size / 8);
  const runtime = runtimeImage();

  const handle = (r: Statements): void => {
    const [signal, info, context] = [r.argument(0, 32), r.argument(1), r.argument(2)];
    const [pc, sp] = [field(context, cpu().pc), field(context, cpu().sp)];
    const [code, faultAddress] = [field(info, SIGINFO.code, 32), field(info, SIGINFO.address)];
    r.if(isReporting(crash), () => {
      unblockSignals(r);
      r.call(steps);
    });

    const buffer = r.buffer(DL_INFO.words);
    const reporter = r.variable(reporterOfThread(crash, buffer));
    const isAccess = r.variable(
      all(any(equals(signal, SIGSEGV), equals(signal, SIGBUS)), isWithin(code, 1, SI_KERNEL)),
    );
    const isBadJump = all(isAccess, equals(faultAddress, pc));
    const isInC = any(
      isBadJump,
      all(isAccess, isGuarded(reporter, faultAddress)),
      all(
        not(isWithin(pc, runtime.start, runtime.end)),
        asInt(resultOf(cFunction("dladdr"), pc, buffer)),
      ),
    );

    // The engines use faults in their own code for WebAssembly's traps, so those go to the handler
    // that was there before. One that cannot deal with a fault uninstalls the current handler.
    r.if(any(equals(code, SI_USER), not(isInC)), () => {
      const cases = [...FATAL_SIGNALS.keys()].map((number) =>
        all(equals(signal, number), field(oldActions, number * SIGACTION.size))
      );
      const old = r.variable(any(...cases));
      const current = all(
        not(asInt(resultOf(cFunction("sigaction"), signal, 0, action))),
        field(action),
      );
      r.if(isBelow(SIG_IGN, old), () => {
        const before = r.variable(current);
        r.call(old, signal, info, context);
        r.if(equals(before, current), () => r.return());
        r.if(differs(code, SI_USER), () => {
          // Node has also raised the signal again. Ignoring a signal discards a pending one.
          r.call(cFunction("signal"), signal, SIG_IGN);
          r.call(cFunction("signal"), signal, before);
        });
      });
      // A signal from `kill` is no crash, so it has the effect that it would have had.
      r.if(equals(code, SI_USER), () => {
        r.if(not(old), () => {
          r.call(cFunction("signal"), signal, SIG_DFL);
          r.call(cFunction("raise"), signal);
        });
        r.return();
      });
    });

    r.while(asInt(resultOf(cFunction("pthread_mutex_trylock"), crash.lock.address)), () => {
      r.call(cFunction("pause"));
    });
    r.set(crash.signal, signal);
    r.set(crash.hasAddress, isAccess);
    r.set(crash.address, faultAddress);
    r.set(crash.pc, pc);
    r.set(crash.sp, sp);
    r.set(crash.thread, currentThread());
    r.set(crash.reporter, reporter);
    // No code lies at the target of a bad call, so unwinding starts from its return address.
    r.if(isBadJump, () => {
      const { link } = cpu();
      r.set(pc, link === undefined ? field(sp) : field(context, link));
      if (link === undefined) r.set(sp, plus(sp, 8));
    });
    r.set(field(crash.frames, NativeFrame.pc), pc);
    r.set(crash.framesEnd, plus(crash.frames, NativeFrame.size));
    r.call(cFunction("signal"), SIGALRM, onTimeout);
    unblockSignals(r);
    printSignal(r, crash, print, FATAL_SIGNALS);
    r.call(steps);
  };
  const prefix = new Uint8Array(BigUint64Array.of(SIGNATURE, address).buffer);
  return {
    onSignal: program.define("crashHandler", handle, prefix),
    // Deno calls `exit` if its engine gives up during the report, which would change the status.
    onExit: program.define("crashAtExit", (r) => r.if(isReporting(crash), () => r.call(steps))),
  };
}

function defineDie(program: Program, crash: CrashFields): Place {
  return program.define("crashDie", (r) => {
    r.call(cFunction("signal"), crash.signal, SIG_DFL);
    unblockSignals(r);
    r.call(cFunction("raise"), crash.signal);
    // The first process of a container does not die of a signal that it sends itself.
    r.call(cFunction("_exit"), plus(crash.signal, 128));
  });
}

/** Gives a pool thread a signal stack for as long as it runs. */
function defineRunThread(program: Program): Place {
  return program.define("runWithSignalStack", (r) => {
    const [reporter, routine, argument] = [r.argument(0), r.argument(1), r.argument(2)];
    const [stack, oldStack] = [r.buffer(STACK_T.words), r.buffer(STACK_T.words)];
    const base = field(stack, STACK_T.base);
    r.set(base, resultOf(cFunction("malloc"), SIGNAL_STACK_BYTES));
    r.if(not(base), () => r.return(resultOf(routine, argument)));
    r.set(field(base, StackHeader.signature), SIGNATURE);
    r.set(field(base, StackHeader.reporter), reporter);
    r.set(field(stack, STACK_T.flags), 0);
    r.set(field(stack, STACK_T.size), SIGNAL_STACK_BYTES);
    r.call(cFunction("sigaltstack"), stack, oldStack);
    r.call(routine, argument);
    r.call(cFunction("sigaltstack"), oldStack, 0);
    r.call(cFunction("free"), base);
    r.return();
  });
}

/** Finds the `Crash` of a handler that another VM has installed, in the 16 bytes before its code. */
function installedCrash(): bigint | undefined {
  const action = allocateWords(SIGACTION.size / 8);
  try {
    for (const signal of FATAL_SIGNALS.keys()) {
      c.sigaction(signal, 0n, action);
      const handler = peek(action, SIGACTION.handler);
      // Only the handler's own page is sure to be mapped.
      const isReadable = handler > 4096n && handler % 4096n >= 16n;
      if (isReadable && peek(handler, -16) === SIGNATURE) return peek(handler, -8);
    }
  } finally {
    libc.free(action);
  }
}

function installHandler(reporter: bigint): bigint {
  const { pages } = system();
  const address = pages.allocate(Crash.size);
  const oldActions = pages.allocate((SIGSEGV + 1) * SIGACTION.size);
  poke(address, Crash.firstReporter, reporter);
  poke(address, Crash.frames, pages.allocate(MAX_FRAMES * NativeFrame.size));
  poke(address, Crash.setDeadline, cFunction("alarm"));
  const program = new Program();
  const { onSignal, onExit } = defineHandlers(program, address, oldActions);
  const die = defineDie(program, fieldsOfCrash(address));
  const runThread = defineRunThread(program);
  program.install("process");
  poke(address, Crash.die, addressOfRoutine(die));
  poke(address, Crash.runThread, addressOfRoutine(runThread));
  c.__cxa_atexit(addressOfRoutine(onExit), 0n, 0n);
  const action = allocateWords(SIGACTION.size / 8);
  for (const signal of FATAL_SIGNALS.keys()) {
    const old = oldActions + BigInt(signal * SIGACTION.size);
    c.sigaction(signal, 0n, old);
    poke(action, SIGACTION.handler, addressOfRoutine(onSignal));
    // The old handler may count on the signals that it had blocked.
    poke(action, SIGACTION.mask, peek(old, SIGACTION.mask));
    poke(action, SIGACTION.flags, SA_SIGINFO | SA_ONSTACK);
    c.sigaction(signal, action, 0n);
  }
  return address;
}

function locate(address: bigint): CodeLocation | undefined {
  if (dl.dladdr(address, dlInfo()) === 0) return undefined;
  const [path, symbol] = [DL_INFO.path, DL_INFO.symbol].map((offset) => {
    const text = peek(dlInfo(), offset);
    return text === 0n ? undefined : ffi().stringAt(text);
  });
  const image = elfImageAt(peek(dlInfo(), DL_INFO.base));
  const isRuntime = image.start === runtimeImage().start;
  const offset = address - image.bias;
  // The runtime's file is too large to read in a hurry.
  const name = symbol ?? (path && !isRuntime ? elfSymbolAt(path, offset) : undefined);
  const owner = isRuntime
    ? "runtime"
    : path?.startsWith("/proc/") && symbol?.startsWith("tsdc_")
    ? "shim"
    : "library";
  return { path: path ?? "", offset, symbol: name && demangled(name), owner };
}

function demangled(name: string): string {
  if (!name.startsWith("_Z")) return name;
  const { open, symbol } = system().loader;
  for (const path of ["libstdc++.so.6", "libc++abi.so.1"]) {
    const library = open(path, {});
    if (typeof library === "string" || typeof symbol(library, "__cxa_demangle") === "string") {
      continue;
    }
    const text = ffi().open({ path, name: "__cxa_demangle" }, "bppp)p").call(
      cString(name),
      0n,
      0n,
      0n,
    );
    return text === 0n ? name : ffi().stringAt(text);
  }
  return name;
}

export const LINUX_CRASHES: CrashSystem = {
  install: (reporter) => installedCrash() ?? installHandler(reporter),
  // Node and Bun's Workers have no signal stack, and Deno's is too small to unwind on.
  adoptThread(_crash, reporter): void {
    const base = system().pages.allocate(SIGNAL_STACK_BYTES);
    poke(base, StackHeader.signature, SIGNATURE);
    poke(base, StackHeader.reporter, reporter);
    poke(reporter, Reporter.kernelThread, BigInt(c.syscall(BigInt(cpu().gettid))));
    const stack = allocateWords(STACK_T.words);
    poke(stack, STACK_T.base, base);
    poke(stack, STACK_T.size, BigInt(SIGNAL_STACK_BYTES));
    c.sigaltstack(stack, 0n);
    libc.free(stack);
  },
  kindOf(signal) {
    if (signal === SIGABRT) return "abort";
    return signal === SIGSEGV || signal === SIGBUS ? "access" : "other";
  },
  locate,
};
