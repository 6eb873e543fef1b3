# SplitMix64. Every use has a stream of its own, so no draw depends on the order of the work.

cdef inline uint64_t scramble(uint64_t bits) noexcept nogil:
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline uint64_t random_stream(uint64_t seed, uint64_t number) noexcept nogil:
    return scramble(seed ^ scramble(number + 1))


cdef inline uint64_t random_bits(uint64_t* state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    return scramble(state[0])


cdef inline double uniform(uint64_t* state) noexcept nogil:
    return <int64_t>(random_bits(state) >> 11) * (1 / 9007199254740992.0)


cdef inline Py_ssize_t random_below(uint64_t* state, Py_ssize_t count) noexcept nogil:
    return <Py_ssize_t>(uniform(state) * count)


cdef inline uint64_t hash_value(uint64_t hashed, double value) noexcept nogil:
    value += 0.0  # -0.0 becomes 0.0
    return random_stream(hashed, (<uint64_t*>&value)[0])
