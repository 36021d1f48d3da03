// What a libstdc++ built for glibc imports and musl lacks. tsdc uses none of these.
#include <locale.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/random.h>
#include <time.h>

char __libc_single_threaded = 0;

size_t __strftime_l(char *out, size_t size, const char *format, const struct tm *time,
                    locale_t locale) {
  return strftime_l(out, size, format, time, locale);
}

unsigned arc4random(void) {
  unsigned word;
  if (getrandom(&word, sizeof word, 0) != sizeof word) abort();
  return word;
}

// Only the unwinder asks, so a thrown C++ exception ends the process. Bun throws none.
int _dl_find_object(void *address, void *result) { return -1; }

struct destructor {
  void (*run)(void *);
  void *object;
  struct destructor *next;
};

static pthread_key_t destructors;

static void run_destructors(void *first) {
  for (struct destructor *entry = first, *next; entry; entry = next) {
    entry->run(entry->object);
    next = entry->next;
    free(entry);
  }
}

__attribute__((constructor)) static void create_key(void) {
  pthread_key_create(&destructors, run_destructors);
}

int __cxa_thread_atexit_impl(void (*run)(void *), void *object, void *library) {
  struct destructor *entry = malloc(sizeof *entry);
  if (!entry) return -1;
  *entry = (struct destructor){run, object, pthread_getspecific(destructors)};
  return pthread_setspecific(destructors, entry);
}
