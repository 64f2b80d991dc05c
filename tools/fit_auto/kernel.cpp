// Runs the traced method on one recording with LANES sets of constants at once. kernel.py writes the two headers.

#include <cstring>
#include <cstdint>
#if defined(__SSE__)
#include <immintrin.h>
#endif

#include "sizes.h"

typedef float Floats __attribute__((vector_size(4 * LANES)));
typedef int32_t Bits __attribute__((vector_size(4 * LANES)));

static inline Floats all(float x) { return x - Floats{}; }
static inline Floats magnitude(Floats x) { return Floats(Bits(x) & 0x7fffffff); }

// The unit's operations, by their names in firmware/isa.py. The two seeds are more exact here than there.
static inline Floats MOVE(Floats a) { return a; }
static inline Floats ADD(Floats a, Floats b) { return a + b; }
static inline Floats MUL(Floats a, Floats b) { return a * b; }
static inline Floats MIN(Floats a, Floats b) { return a < b ? a : b; }
static inline Floats MAX(Floats a, Floats b) { return a > b ? a : b; }
static inline Floats LESS(Floats a, Floats b) { return a < b ? all(1) : all(0); }
static inline Floats AT_MOST(Floats a, Floats b) { return a <= b ? all(1) : all(0); }
static inline Floats EQUAL(Floats a, Floats b) { return a == b ? all(1) : all(0); }
static inline Floats SELECT(Floats flag, Floats a, Floats b) { return flag != 0 ? a : b; }
static inline Floats EXPONENT(Floats a) { return __builtin_convertvector(Bits(a) >> 23 & 255, Floats) + INTEGER_BIAS; }
static inline Floats MANTISSA(Floats a) { return Floats((Bits(a) & 0x7fffff) | 0x3f800000); }
static inline Floats POWER(Floats a) { return Floats((Bits(a) & 255) << 23); }
#if defined(__AVX512F__)
static inline Floats RECIP_SEED(Floats a) { return MIN(_mm512_rcp14_ps(a), all(1e30f)); }
static inline Floats RSQRT_SEED(Floats a) { return MIN(_mm512_rsqrt14_ps(magnitude(a)), all(1e18f)); }
#else
static inline Floats RECIP_SEED(Floats a) { return MIN(1 / a, all(1e30f)); }
static inline Floats RSQRT_SEED(Floats a) {
    a = magnitude(a);
    Floats guess = Floats(0x5f3759df - (Bits(a) >> 1));
    for (int pass = 0; pass < 2; pass++) guess *= 1.5f - 0.5f * a * guess * guess;
    return guess;
}
#endif

struct Context {
    Floats given[GIVEN], derived[DERIVED], memory[3][WORDS];
    const float *current, *clipped;  // [phase][sample]
    float* results;                  // [output][phase][sample][lane]
    int phases, samples, now;

    // Ports from ALIGNED up describe the same sample as the outputs.
    Floats take(int port, int phase) const {
        const int sample = now - (port >= ALIGNED ? LOOK_AHEAD : 0), kind = port % ALIGNED;
        if (sample < 0 || sample >= samples) return all(0);
        const bool is_clipped = port == CLIPPED || port == ALIGNED_CLIPPED;
        return all(kind == 0 ? current[phase * samples + sample] : is_clipped ? clipped[phase * samples + sample] : 0);
    }

    void give(int output, int phase, Floats value) {
        if (now < LOOK_AHEAD) return;
        const long row = (long(output) * phases + phase) * (samples - LOOK_AHEAD) + now - LOOK_AHEAD;
        std::memcpy(results + row * LANES, &value, sizeof value);
    }
};

#include "program.h"

extern "C" void run(const float* given, int phases, int samples, const float* current, const float* clipped,
                    float* results) {
#if defined(__SSE__)
    const unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | 0x8040);  // the unit flushes subnormals too, and they are slow here
#endif
    Context c = {{}, {}, {}, current, clipped, results, phases, samples, 0};
    std::memcpy(c.given, given, sizeof c.given);
    derive(c);
    for (; c.now < samples; c.now++) step(c, phases);
#if defined(__SSE__)
    _mm_setcsr(mode);
#endif
}
