#include <cstdint>

#include "Vtop.h"
#include "verilated.h"

// `edges` are the cycles at which the pulse changes, and end with one that never comes.
// Each tick gives its cycle, count and locked. Returns how many there were.
extern "C" int64_t run(int64_t cycles, int rate, int delay, const int64_t *edges, int64_t *ticks) {
    VerilatedContext context;
    Vtop top{&context};
    top.rate = rate, top.offset_cycles = delay;
    int64_t *next = ticks;
    for (int64_t cycle = 0; cycle < cycles; cycle++) {
        if (cycle >= *edges) top.pulse ^= 1, edges++;
        top.clk = 0;
        top.eval();
        top.clk = 1;
        top.eval();
        if (top.tick) *next++ = cycle, *next++ = top.count, *next++ = top.locked;
    }
    return (next - ticks) / 3;
}
