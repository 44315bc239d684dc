from libc.stdint cimport int64_t, uint64_t


cdef extern from "_machine.h" nogil:
    const bint SANITIZING "CC_SANITIZING"
    int bit_length "cc_bit_length"(uint64_t value)
    void prefer_huge_pages "cc_prefer_huge_pages"(void* start, size_t size)
    void prefetch "__builtin_prefetch"(const void* address)
    bint add_overflows "__builtin_add_overflow"(int64_t a, int64_t b, int64_t* total)
