// What a user's processor would run, on the exported driver and images. axi_bench.py supplies the bus.

#include <string.h>

#include "built/built_image.h"
#include "greedy_image.h"
#include "other/other_image.h"

#define ON_THE_BUS(name, body)                                                                 \
    int name(uint32_t (*read)(void *, uint32_t), void (*write)(void *, uint32_t, uint32_t)) { \
        ctsat_bus bus = {read, write, NULL};                                                   \
        return (int)body;                                                                      \
    }

enum { POLLS = 50, MANY_POLLS = 10000, WORDS = sizeof other_runs / sizeof other_runs[0] };

static ctsat_outcome load_changed(const ctsat_bus *bus, uint32_t version, uint32_t flip, size_t words) {
    uint32_t runs[WORDS];
    ctsat_image image = other_image;
    memcpy(runs, other_runs, sizeof runs);
    runs[6] ^= flip;  // a register's value
    image.runs = runs;
    image.version += version;
    image.words = words;
    return ctsat_load(bus, &image, POLLS);
}

ON_THE_BUS(load_built, ctsat_load(&bus, &built_image, POLLS))
ON_THE_BUS(wait_for_built, ctsat_wait(&bus, &built_image, MANY_POLLS))
ON_THE_BUS(load_other, ctsat_load(&bus, &other_image, POLLS))
ON_THE_BUS(load_greedy, ctsat_load(&bus, &greedy_image, POLLS))
ON_THE_BUS(load_another_version, load_changed(&bus, 1, 0, WORDS))
ON_THE_BUS(load_damaged, load_changed(&bus, 0, 1, WORDS))
ON_THE_BUS(load_cut_short, load_changed(&bus, 0, 0, 8))
