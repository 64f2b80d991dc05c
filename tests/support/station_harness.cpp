// Clocks the Ethernet station against the PHY model. Its other ports are fed from lists, or kept in them.
#include <cstdint>
#include <vector>

#include "Vtop.h"
#include "verilated.h"

struct Phy {
    void *handle;
    void (*drive)(void *, double, unsigned);
    void (*clock)(void *, double);
    unsigned (*sense)(void *, double);
};

struct Sampled {
    uint64_t cycle, data, stamp;
};

struct Bench {
    VerilatedContext context;
    Vtop top{&context};
    Phy phy;
    uint64_t cycle = 0, events[32] = {}, core_cycles = 0, core_free = 0;
    std::vector<Sampled> sampled;
    std::vector<uint32_t> verdicts, samples;
    size_t next_sampled = 0, next_verdict = 0;

    void step() {
        double now = 20.0 * ++cycle;
        top.from_phy = phy.sense(phy.handle, now);
        top.sampled_valid = next_sampled < sampled.size() && sampled[next_sampled].cycle <= cycle;
        if (top.sampled_valid) top.sampled_data = sampled[next_sampled].data, top.sampled_stamp = sampled[next_sampled].stamp;
        top.core_free = cycle >= core_free;
        top.verdict = next_verdict < verdicts.size() ? verdicts[next_verdict] : 0;
        top.clk = 0;
        top.eval();
        next_sampled += top.sampled_taken;
        if (top.verdict_taken) next_verdict++, core_free = cycle + core_cycles;
        if (top.sample_taken) samples.push_back(top.sample);
        for (uint32_t bits = top.events; bits; bits &= bits - 1) events[__builtin_ctz(bits)]++;
        phy.clock(phy.handle, now);
        top.clk = 1;
        top.eval();
        phy.drive(phy.handle, now, top.to_phy);
    }
};

extern "C" {

Bench *bench_open(Phy *phy) {
    Bench *bench = new Bench;
    bench->phy = *phy;
    return bench;
}

void bench_close(Bench *bench) { delete bench; }

void bench_run(Bench *bench, uint64_t cycles, uint64_t load, int restart) {
    bench->top.load = load, bench->top.restart = restart;
    while (cycles--) bench->step();
}

void bench_sample(Bench *bench, uint64_t cycle, uint64_t data, uint64_t stamp) { bench->sampled.push_back({cycle, data, stamp}); }

void bench_core(Bench *bench, const uint32_t *verdicts, uint64_t count, uint64_t cycles) {
    bench->verdicts.assign(verdicts, verdicts + count);
    bench->next_verdict = 0, bench->core_cycles = cycles;
}

uint64_t bench_event(Bench *bench, int number) { return bench->events[number]; }
int bench_link(Bench *bench) { return bench->top.link; }
int bench_sample_count(Bench *bench) { return bench->samples.size(); }
int bench_sample_at(Bench *bench, int at) { return int32_t(bench->samples[at] << 11) >> 14; }
}
