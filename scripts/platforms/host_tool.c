// A Windows program that runs the Linux program TOOL and relays its messages and status. Wine lets
// CreateProcess start a Linux program, but gives no handle to wait on.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <windows.h>

// Converts to UTF-8, and turns a path on Z:, which is the Linux root, into a Linux path.
static char *host_argument(const wchar_t *wide) {
  int size = WideCharToMultiByte(CP_UTF8, 0, wide, -1, NULL, 0, NULL, NULL);
  char *text = malloc(size);
  WideCharToMultiByte(CP_UTF8, 0, wide, -1, text, size, NULL, NULL);
  char *path = strstr(text, "Z:\\");
  if (!path) return text;
  memmove(path, path + 2, strlen(path + 2) + 1);
  while ((path = strchr(path, '\\'))) *path = '/';
  return text;
}

int wmain(int count, wchar_t **arguments) {
  LONG(WINAPI * spawn)(char **argv, int wait) =
      (void *)GetProcAddress(GetModuleHandleW(L"ntdll.dll"), "__wine_unix_spawnvp");
  wchar_t log[MAX_PATH];
  if (!spawn || !GetTempFileNameW(L"Z:\\tmp", L"cc", 0, log)) return 127;

  char *prefix[] = {"/bin/sh", "-c", "\"$@\" >\"$0\" 2>&1", host_argument(log), TOOL};
  char **argv = calloc(ARRAYSIZE(prefix) + count, sizeof *argv);
  memcpy(argv, prefix, sizeof prefix);
  for (int i = 1; i < count; i++) argv[ARRAYSIZE(prefix) + i - 1] = host_argument(arguments[i]);
  LONG status = spawn(argv, TRUE);

  FILE *messages = _wfopen(log, L"rb");
  for (int byte; messages && (byte = getc(messages)) != EOF;) putc(byte, stderr);
  if (messages) fclose(messages);
  DeleteFileW(log);
  return status;
}
