// Fills the gaps in Wine 8 that keep Deno and Bun from starting. This is built as
// bcryptprimitives.dll, which both load before their own code runs.
#include <string.h>
#include <windows.h>
#include <winternl.h>

BOOLEAN NTAPI SystemFunction036(PVOID buffer, ULONG length); // RtlGenRandom

__declspec(dllexport) BOOL WINAPI ProcessPrng(PBYTE buffer, SIZE_T length) {
  return SystemFunction036(buffer, (ULONG)length);
}

// Discarded pages may hold anything afterwards, their old contents included.
static DWORD WINAPI discard_virtual_memory(PVOID address, SIZE_T size) { return ERROR_SUCCESS; }

// Wine's VirtualAlloc2 has no placeholders. Without it the engines take their way for older Windows.
static FARPROC WINAPI get_proc_address(HMODULE module, LPCSTR name) {
  if (IS_INTRESOURCE(name) || strcmp(name, "VirtualAlloc2")) return GetProcAddress(module, name);
  SetLastError(ERROR_PROC_NOT_FOUND);
  return NULL;
}

// Wine names an open file "\Device\HarddiskVolume2\...", but can open it again only as "\??\Z:\...".
static NTSTATUS NTAPI create_file(PHANDLE file, ACCESS_MASK access, POBJECT_ATTRIBUTES object,
                                  PIO_STATUS_BLOCK status, PLARGE_INTEGER size, ULONG attributes,
                                  ULONG sharing, ULONG disposition, ULONG options, PVOID extended,
                                  ULONG extended_size) {
  OBJECT_ATTRIBUTES renamed = *object;
  UNICODE_STRING name, *given = object->ObjectName;
  WCHAR device[64], path[2048] = L"\\??\\Z:";
  size_t length = given ? given->Length / sizeof(WCHAR) : 0;
  if (length > 8 && length < ARRAYSIZE(path) && !wcsncmp(given->Buffer, L"\\Device\\", 8) &&
      QueryDosDeviceW(L"Z:", device, ARRAYSIZE(device))) {
    size_t prefix = wcslen(device);
    if (length > prefix && !wcsncmp(given->Buffer, device, prefix)) {
      wcsncat(path, given->Buffer + prefix, length - prefix);
      RtlInitUnicodeString(&name, path);
      renamed.ObjectName = &name;
    }
  }
  return NtCreateFile(file, access, &renamed, status, size, attributes, sharing, disposition,
                      options, extended, extended_size);
}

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
    BYTE *program = (BYTE *)GetModuleHandleW(NULL);
    replace_import(program, "DiscardVirtualMemory", discard_virtual_memory);
    replace_import(program, "GetProcAddress", get_proc_address);
    replace_import(program, "NtCreateFile", create_file);
  }
  return TRUE;
}
