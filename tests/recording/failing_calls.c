/* Preloaded, this makes chosen calls of SQLite's to the system fail. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <unistd.h>

/* The test sets these. Calls are counted, and `failures` of them fail from number `first` on.
   With `takes_effect`, they do their work all the same, as when a network drive's reply is lost. */
int calls, first, failures, takes_effect, error_number;

#define FAILING(type, name, parameters, arguments)                     \
    type name parameters {                                             \
        type(*real) parameters = dlsym(RTLD_NEXT, #name);              \
        int number = calls++;                                          \
        if (number < first || number >= first + failures)              \
            return real arguments;                                     \
        if (takes_effect)                                              \
            real arguments;                                            \
        errno = error_number;                                          \
        return -1;                                                     \
    }

FAILING(ssize_t, write, (int file, const void *data, size_t size), (file, data, size))
FAILING(ssize_t, pwrite64, (int file, const void *data, size_t size, off64_t at),
        (file, data, size, at))
FAILING(int, fsync, (int file), (file))
FAILING(int, fdatasync, (int file), (file))
FAILING(int, unlink, (const char *path), (path))
