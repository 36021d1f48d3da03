// The two functions that Bun needs and Wine 8 lacks. This is built as bcryptprimitives.dll, which
// Bun loads as it starts.
#include <string.h>
#include <windows.h>

BOOLEAN NTAPI SystemFunction036(PVOID buffer, ULONG length); // RtlGenRandom

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE buffer, SIZE_T length) {
  return SystemFunction036(buffer, (ULONG)length);
}

// Discarded pages may hold anything afterwards, their old contents included.
static DWORD WINAPI discard_virtual_memory(PVOID address, SIZE_T size) { return ERROR_SUCCESS; }

static void replace_import(BYTE *image, const char *name, void *function) {
  IMAGE_NT_HEADERS *headers = (void *)(image + ((IMAGE_DOS_HEADER *)image)->e_lfanew);
  DWORD imports = headers->OptionalHeader.DataDirectory[IMAGE_DIRECTORY_ENTRY_IMPORT].VirtualAddress;
  for (IMAGE_IMPORT_DESCRIPTOR *library = (void *)(image + imports); library->Name; library++) {
    ULONG_PTR *entry = (void *)(image + library->OriginalFirstThunk);
    for (void **slot = (void *)(image + library->FirstThunk); *entry; entry++, slot++) {
      if (IMAGE_SNAP_BY_ORDINAL(*entry)) continue;
      if (strcmp((char *)((IMAGE_IMPORT_BY_NAME *)(image + *entry))->Name, name)) continue;
      DWORD protection;
      VirtualProtect(slot, sizeof *slot, PAGE_READWRITE, &protection);
      *slot = function;
      VirtualProtect(slot, sizeof *slot, protection, &protection);
    }
  }
}

BOOL WINAPI DllMain(HINSTANCE self, DWORD reason, void *reserved) {
  if (reason == DLL_PROCESS_ATTACH) {
    replace_import((BYTE *)GetModuleHandleW(NULL), "DiscardVirtualMemory", discard_virtual_memory);
  }
  return TRUE;
}
