// A library under the driver's name. cuda-bindings finds every function through this one, and Python supplies them.
#include "host_threads.h"

extern "C" {
void *(*find_function)(const char *name);

int cuGetProcAddress_v2(const char *name, void **function, int, uint64_t, void *) {
    *function = find_function(name);
    return 0;
}
}
