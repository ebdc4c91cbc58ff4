/* Wire bytes to one-wire waveforms. The reference is tests/oracles/encode.py. */

#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Four SPI bytes for each byte. `zero` and `one` are the four ticks of such a bit, as in 0b1000 and 0b1110. */
void encode_spi(const uint8_t *restrict frame, size_t length, uint8_t zero, uint8_t one, uint8_t *restrict ticks)
{
    const uint8_t first_zero = zero << 4, first_one = one << 4;
    for (size_t at = 0; at < length; at++) /* vectorised */
        for (int pair = 0; pair < 4; pair++) {
            const uint8_t first = frame[at] & 0x80 >> 2 * pair, second = frame[at] & 0x40 >> 2 * pair;
            ticks[4 * at + pair] = (first ? first_one : first_zero) | (second ? one : zero);
        }
}

/* As in ../drivers/dpi/mode.py. A block is four rows, which makes a whole number of 16-byte vectors. */
enum { LINES = 24, SLOTS_PER_BIT = 4, MOST_CLOCKS_PER_SLOT = 4, ROW_BYTES = 12, BLOCK_BYTES = 4 * ROW_BYTES };

/* A set of lines is a number, with bit n set for line n. So is a display pixel. */
struct dpi_plan {
    const uint32_t *unfinished; /* for each byte of each row, the lines whose chains reach that far */
    uint32_t long_ones;         /* the lines on which a 1 is high for three slots, not two */
    uint32_t rows, width, clocks_per_slot;
    uint32_t starts[LINES], lengths[LINES]; /* of each line's bytes among the frames */
};

/* ones[bit][n] becomes the lines that send a 1 as that bit of the block's nth byte. The highest bit leaves first. */
static void transpose(const struct dpi_plan *plan, const uint8_t *frames, size_t first, uint32_t ones[8][BLOCK_BYTES])
{
    uint8_t block[LINES][BLOCK_BYTES] = {{0}};
    for (int line = 0; line < LINES; line++)
        if (first + BLOCK_BYTES <= plan->lengths[line]) /* apart, since a copy of a known size needs no call */
            memcpy(block[line], frames + plan->starts[line] + first, BLOCK_BYTES);
        else if (first < plan->lengths[line])
            memcpy(block[line], frames + plan->starts[line] + first, plan->lengths[line] - first);

    for (int bit = 0; bit < 8; bit++) {
        const uint8_t mask = 0x80 >> bit;
        for (int n = 0; n < BLOCK_BYTES; n++) { /* vectorised */
            uint8_t low = 0, middle = 0, high = 0; /* eight lines each: bytes go 16 to a vector, and words only 4 */
            for (int line = 0; line < 8; line++) {
                low |= block[line][n] & mask ? 1 << line : 0;
                middle |= block[8 + line][n] & mask ? 1 << line : 0;
                high |= block[16 + line][n] & mask ? 1 << line : 0;
            }
            ones[bit][n] = low | middle << 8 | high << 16;
        }
    }
}

/* Draws the picture's first rows. Its memory is uncached, so each row is made on the stack and copied there whole. */
void encode_dpi(const struct dpi_plan *plan, const uint8_t *frames, uint8_t *picture, size_t pitch)
{
    uint32_t ones[8][BLOCK_BYTES], pixels[ROW_BYTES * 8 * SLOTS_PER_BIT * MOST_CLOCKS_PER_SLOT] = {0};
    const size_t slot = plan->clocks_per_slot;
    const uint32_t long_ones = plan->long_ones;
    for (size_t row = 0; row < plan->rows; row++) {
        const size_t first = row * ROW_BYTES, in_block = first % BLOCK_BYTES;
        if (in_block == 0)
            transpose(plan, frames, first, ones);
        uint32_t *next = pixels;
        for (size_t n = 0; n < ROW_BYTES; n++) {
            const uint32_t unfinished = plan->unfinished[first + n];
            for (int bit = 0; bit < 8; bit++) {
                const uint32_t one = ones[bit][in_block + n];
                const uint32_t slots[SLOTS_PER_BIT] = {unfinished, one, one & long_ones, 0};
                /* Each slot is filled as one vector of four. If it has only three clocks, the next covers the spare. */
                for (int each = 0; each < SLOTS_PER_BIT; each++, next += slot)
#pragma GCC unroll 1
                    for (int clock = 0; clock < MOST_CLOCKS_PER_SLOT; clock++) /* vectorised */
                        next[clock] = slots[each];
            }
        }
        memcpy(picture + row * pitch, pixels, plan->width * sizeof *pixels);
    }
}
