/* What Cython cannot spell: compiler builtins and system calls. Needs GCC or Clang. */
#ifndef CALLCROSS_MACHINE_H
#define CALLCROSS_MACHINE_H

#include <stdint.h>
#include <sys/mman.h>

#ifdef CALLCROSS_SANITIZE
#define CC_SANITIZING 1
#else
#define CC_SANITIZING 0
#endif

static inline int cc_bit_length(uint64_t value) {
    return value ? 64 - __builtin_clzll(value) : 0;
}

static inline void cc_prefer_huge_pages(void *start, size_t size) {
#ifdef MADV_HUGEPAGE
    madvise(start, size, MADV_HUGEPAGE);
#endif
}

#endif
