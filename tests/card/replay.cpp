// One recorded launch as a program of its own, for the sanitizers: `replay FILE KERNEL BLOCKS LANES SHARED [BARRIER]`.
//
// The file has 64-bit words: the numbers of regions and of arguments, then each region's old address, size, and whether
// it holds addresses, each followed by its bytes. The arguments are the first regions. All are written back in place.
#include <cstdio>
#include <cstdlib>

#include "host_threads.h"

struct Region {
    uint64_t old_address, size, has_addresses;
    long place;
    char *bytes;
};

int main(int count, char **words) {
    FILE *file = std::fopen(words[1], "r+b");
    uint64_t counts[2];
    if (std::fread(counts, 8, 2, file) != 2) return 2;
    std::vector<Region> regions(counts[0]);
    for (Region &region : regions) {
        if (std::fread(&region, 8, 3, file) != 3) return 2;
        region.place = std::ftell(file), region.bytes = static_cast<char *>(std::malloc(region.size));
        if (std::fread(region.bytes, 1, region.size, file) != region.size) return 2;
    }
    for (Region &region : regions)
        for (uint64_t at = 0; region.has_addresses && at < region.size / 8; at++)
            for (uint64_t *word = reinterpret_cast<uint64_t *>(region.bytes) + at; Region &target : regions)
                if (*word - target.old_address < target.size) {
                    *word = reinterpret_cast<uint64_t>(target.bytes) + (*word - target.old_address);
                    break;
                }
    std::vector<void *> arguments;
    for (uint64_t place = 0; place < counts[1]; place++) arguments.push_back(regions[place].bytes);
    skipped_barrier = count > 6 ? words[6] : "";
    launch(words[2], std::atoi(words[3]), std::atoi(words[4]), std::atoi(words[5]), arguments.data());
    for (Region &region : regions) {
        std::fseek(file, region.place, SEEK_SET);
        if (!region.has_addresses) std::fwrite(region.bytes, 1, region.size, file);
        std::free(region.bytes);
    }
    return std::fclose(file);
}
