// Preloaded into emulated runtimes. Linux accepts an mprotect of no bytes, which Bun makes for a
// resizable ArrayBuffer; qemu 7.2 refuses it, and Bun aborts.
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

int mprotect(void *address, size_t length, int protection) {
  return length == 0 ? 0 : syscall(SYS_mprotect, address, length, protection);
}

// The host's compilers, which the runtime starts, could not load this library.
__attribute__((constructor)) static void hide_from_children(void) { unsetenv("LD_PRELOAD"); }
