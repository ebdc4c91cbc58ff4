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
enum { LINES = 24, ROW_BYTES = 12, BLOCK_BYTES = 4 * ROW_BYTES };

/* A set of lines is a number, with bit n set for line n. So is a display pixel. */
struct dpi_plan {
    const uint32_t *unfinished; /* for each byte of each row, the lines whose chains reach that far */
    uint32_t long_ones;         /* the lines on which a 1 is high for three slots, not two */
    uint32_t rows, clocks_per_slot;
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

typedef uint32_t four_pixels __attribute__((vector_size(16)));

static inline uint8_t *put(uint8_t *to, four_pixels pixels, size_t count)
{
    memcpy(to, &pixels, count * sizeof(uint32_t));
    return to + count * sizeof(uint32_t);
}

/* A bit has four slots, so it fills as many vectors as a slot has clocks. Its first slot is high on each unfinished
 * line. Blanking takes the place of the row's last two pixels. */
static inline void draw_row(uint8_t *next, const uint32_t *unfinished, uint32_t (*ones)[BLOCK_BYTES], size_t in_block,
                            uint32_t long_ones, int has_four_clocks)
{
    const uint32_t all = UINT32_MAX;
    const four_pixels zeros = {0}, second = {all, all, long_ones, long_ones}, third = {long_ones, 0, 0, 0};
    const four_pixels first_slot = {all, all, all, has_four_clocks ? all : 0};
    for (size_t n = 0; n < ROW_BYTES; n++) {
        const four_pixels start = first_slot & unfinished[n];
        for (int bit = 0; bit < 8; bit++) {
            const four_pixels one = zeros | ones[bit][in_block + n];
            const int ends_row = bit == 7 && n == ROW_BYTES - 1;
            next = put(next, start | (has_four_clocks ? zeros : one), 4);
            next = put(next, has_four_clocks ? one : one & second, 4);
            if (has_four_clocks)
                next = put(next, one & long_ones, 4);
            const four_pixels last = has_four_clocks ? zeros : one & third;
            next = ends_row ? put(next, last, 2) : put(next, last, 4);
        }
    }
}

/* Draws the picture's first rows. Its memory is uncached, so each pixel is written once, in order, and none is read. */
void encode_dpi(const struct dpi_plan *plan, const uint8_t *frames, uint8_t *picture, size_t pitch)
{
    uint32_t ones[8][BLOCK_BYTES];
    for (size_t row = 0; row < plan->rows; row++, picture += pitch) {
        const size_t first = row * ROW_BYTES, in_block = first % BLOCK_BYTES;
        if (in_block == 0)
            transpose(plan, frames, first, ones);
        if (plan->clocks_per_slot == 3) /* apart, so that each is compiled without the choice */
            draw_row(picture, plan->unfinished + first, ones, in_block, plan->long_ones, 0);
        else
            draw_row(picture, plan->unfinished + first, ones, in_block, plan->long_ones, 1);
    }
}
