/* From the canvas to each output's wire bytes: gather, colour, add up, dim, dither.
 *
 * The reference is tests/oracles/render.py, and core/render/tables.py makes the tables. No index here comes from a
 * packet.
 */

#include <stdint.h>
#include <string.h>

enum { SCALE_STEPS = 1024, BRIGHT_ENOUGH = 30, DITHER_FRAMES = 16, FULL_WEIGHT = 1 << 15, AT_ONCE = 64 };
enum { WIDE_POWERS_AT = 256, EXACT_VALUES = 1024, KNOT_STEP = 32, LAST_KNOT = 3041 }; /* see colour.py */
enum white { WHITE_SENT, WHITE_OFF, WHITE_EXTRACT, WHITE_ADD };
#define DITHERED UINT32_MAX

/* A strip or fixture, as one feed has it. Each LED has a few places in its map, counted from `source_at`. */
struct prop {
    uint32_t number, wire_at, length, width, source_at, map_at;
    uint32_t curve_at, curves; /* tables of 256: one for all colours, one for each, or none if it needs converting */
    uint32_t colours, bytes, order; /* what is sent for an LED, and which colour each wire byte is: two bits each */
    uint32_t powers_at, white, dithers;
    uint32_t older_by; /* how far on in the canvas the frame before is, or 0 if it does not blend */
    uint32_t follows_master, master_fader, dimmer;
};

struct output {
    uint32_t first_prop, end_prop, wire_at, frame_length;
    uint32_t length, width, dithers, spread_forward, spread_back; /* of its LEDs */
};

struct renderer {
    const uint8_t *canvas;
    const uint32_t *maps;
    const uint8_t *curves;
    const double *powers, (*scales)[4]; /* a level is one times the other */
    const uint16_t *thresholds; /* for each frame of dithering */
    const struct prop *props;
    const struct output *outputs;
    const double *master;
    const uint32_t *fader_places, *blend_groups, *weights;
    const uint32_t *fuses, *limits; /* these and the next three have an entry for each output */
    uint32_t *sums, *peaks, *steps;
    uint8_t *wire;
    uint16_t *fine; /* the wire in 256ths of a step, where it dithers */
};

/* Rounds a half to even, as Python does. */
static int32_t nearest(double level)
{
    return (int32_t)(level + 0x1p52 - 0x1p52);
}

static uint32_t add_up(const uint8_t *levels, uint32_t length)
{
    uint32_t sum = 0;
    for (; length >= 256; length -= 256, levels += 256) {
        uint16_t part = 0; /* holds 256 levels, and is twice as quick as a wider sum */
        for (int i = 0; i < 256; i++) /* vectorised */
            part += levels[i];
        sum += part;
    }
    for (uint32_t i = 0; i < length; i++) /* vectorised */
        sum += levels[i];
    return sum;
}

/* For a prop whose every wire byte is one channel, through a curve. */
static void gather(const struct renderer *r, const struct prop *prop, double gain)
{
    const uint8_t *source = r->canvas + prop->source_at, *curves = r->curves + prop->curve_at;
    const uint32_t *map = r->maps + prop->map_at;
    uint8_t *restrict wire = r->wire + prop->wire_at;
    uintptr_t length = prop->length, count = prop->curves, done = 0;
    uint8_t faded[4 * 256];
    for (uintptr_t colour = 0; gain != 1 && colour < count; colour++, curves = faded) {
        const double *powers = r->powers + prop->powers_at, scale = r->scales[prop->number][colour] * gain;
        for (int value = 0; value < 256; value++)
            faded[256 * colour + value] = nearest(powers[value] * scale);
    }
    for (; count == 1 && done + 8 <= length; done += 8) { /* storing eight at once halves the time */
        uint8_t eight[8];
        for (int i = 0; i < 8; i++)
            eight[i] = curves[source[map[done + i]]];
        memcpy(wire + done, eight, 8);
    }
    for (uintptr_t colour = 0; colour < count; colour++)
        for (uintptr_t i = done + colour; i < length; i += count)
            wire[i] = curves[256 * colour + source[map[i]]];
}

/* A power for each of 65,536 values would not stay in the cache, so between two knots it follows a straight line.
 * That is right to a 400th of a step at any gamma. */
static inline void find_knots(const uint16_t *value, uint16_t *restrict knots, uint16_t *restrict past)
{
    for (int i = 0; i < AT_ONCE; i++) { /* vectorised */
        uint16_t knot = value[i] / KNOT_STEP + EXACT_VALUES - EXACT_VALUES / KNOT_STEP;
        knots[i] = value[i] < EXACT_VALUES ? value[i] : value[i] == UINT16_MAX ? LAST_KNOT : knot;
        past[i] = value[i] < EXACT_VALUES || value[i] == UINT16_MAX ? 0 : value[i] % KNOT_STEP;
    }
}

static inline double past_knot(const double *knot, uint16_t past)
{
    return knot[0] + (knot[1] - knot[0]) * (past * (1.0 / KNOT_STEP));
}

/* For any other, a few LEDs at a time: read, blend, apply gamma, work out white, and only then round. */
static void convert(const struct renderer *r, const struct prop *at, double gain)
{
    const struct prop prop = *at;
    const uint8_t *source = r->canvas + prop.source_at, *older = source + prop.older_by;
    uint32_t weight = prop.older_by ? r->weights[r->blend_groups[prop.number]] : FULL_WEIGHT;
    uintptr_t leds = prop.length / prop.width, sent = prop.colours * prop.bytes, last = prop.bytes - 1;
    int shift = last || weight < FULL_WEIGHT ? 8 : 0; /* a byte that blends is widened by repeating it */
    const double *powers = r->powers + prop.powers_at + (shift ? WIDE_POWERS_AT : 0);
    uint16_t values[4][AT_ONCE] = {{0}}, before[AT_ONCE], knots[AT_ONCE], past[AT_ONCE];
    static const double none[AT_ONCE];
    double extracted[AT_ONCE] = {0}; /* the light that moves from each colour to white */
    for (uintptr_t first = 0; first < leds; first += AT_ONCE) {
        uintptr_t count = leds - first < AT_ONCE ? leds - first : AT_ONCE;
        for (uintptr_t colour = 0; colour < prop.colours; colour++) {
            const uint32_t *map = r->maps + prop.map_at + first * sent + colour * prop.bytes;
            uint16_t *value = values[colour];
            for (uintptr_t i = 0; i < count; i++, map += sent) {
                value[i] = source[map[0]] << shift | source[map[last]];
                before[i] = older[map[0]] << shift | older[map[last]];
            }
            if (weight == FULL_WEIGHT)
                continue;
            for (uintptr_t i = 0; i < count; i++) /* vectorised */
                value[i] = (value[i] * weight + before[i] * (FULL_WEIGHT - weight) + FULL_WEIGHT / 2) / FULL_WEIGHT;
        }
        if (prop.white >= WHITE_EXTRACT) {
            for (int i = 0; i < AT_ONCE; i++) { /* vectorised */
                uint16_t least = values[0][i] < values[1][i] ? values[0][i] : values[1][i];
                values[3][i] = values[2][i] < least ? values[2][i] : least;
            }
        }
        if (prop.white == WHITE_EXTRACT) {
            find_knots(values[3], knots, past);
            for (uintptr_t i = 0; i < count; i++)
                extracted[i] = past_knot(powers + knots[i], past[i]);
        }
        for (uintptr_t byte = 0; byte < prop.width; byte++) {
            uintptr_t colour = prop.order >> 2 * byte & 3;
            const double *taken = colour < 3 ? extracted : none;
            double scale = r->scales[prop.number][byte] * gain;
            uint8_t *wire = r->wire + prop.wire_at + first * prop.width + byte;
            uint16_t *fine = r->fine + (prop.dithers ? wire - r->wire : 0);
            find_knots(values[colour], knots, past);
            for (uintptr_t i = 0; i < count; i++) {
                double exact = (past_knot(powers + knots[i], past[i]) - taken[i]) * scale;
                wire[i * prop.width] = nearest(exact);
                if (prop.dithers)
                    fine[i * prop.width] = nearest(exact * 256);
            }
        }
    }
}

static void paint(const struct renderer *r, int number)
{
    const struct output *output = r->outputs + number;
    uint32_t rounding = 0; /* what dithering may add */
    for (const struct prop *prop = r->props + output->first_prop; prop < r->props + output->end_prop; prop++) {
        double gain = prop->follows_master ? *r->master : 1;
        gain *= r->canvas[r->fader_places[prop->master_fader]] / 255.0;
        gain *= r->canvas[r->fader_places[prop->dimmer]] / 255.0;
        (prop->curves ? gather : convert)(r, prop, gain);
        for (uintptr_t i = prop->wire_at, end = prop->dithers ? i + prop->length : i; i < end; i++)
            rounding += ((r->fine[i] + 255) >> 8) - r->wire[i];
    }
    r->steps[number] = r->sums[number] = add_up(r->wire + output->wire_at, output->length);
    r->peaks[number] = r->sums[number] + rounding;
}

static void dither(const struct renderer *r, const struct output *output, uint32_t frame)
{
    for (const struct prop *prop = r->props + output->first_prop; prop < r->props + output->end_prop; prop++) {
        uint8_t *restrict wire = r->wire + prop->wire_at;
        uintptr_t cycle = DITHER_FRAMES * prop->width, length = prop->dithers ? prop->length : 0;
        uint16_t thresholds[DITHER_FRAMES * 4];
        for (uintptr_t i = 0; length && i < cycle; i++)
            thresholds[i] = r->thresholds[(frame + i / prop->width) % DITHER_FRAMES];
        for (uintptr_t done = 0; done < length; done += cycle) {
            const uint16_t *fine = r->fine + prop->wire_at + done;
            uintptr_t count = length - done < cycle ? length - done : cycle;
            for (uintptr_t i = 0; i < count; i++) /* vectorised */
                wire[done + i] = (fine[i] + thresholds[i]) >> 8;
        }
    }
}

/* Whole steps are too coarse for so faint a frame, so some LEDs are rounded up: always the same ones, evenly spread,
 * until the frame uses 95 % of what it is allowed. */
static void dim_faint(uint8_t *levels, const struct output *output, uint32_t total, uint32_t allowed)
{
    uint8_t scaled[256], inexact[256];
    uint64_t rest = 0;
    for (int level = 0, whole = 0; level < 256; level++, rest += allowed) {
        if (rest >= total)
            rest -= total, whole++;
        scaled[level] = whole, inexact[level] = rest > 0;
    }
    int64_t lacking = ((int64_t)allowed * 19 + 19) / 20;
    for (uint32_t i = 0; i < output->length; i++)
        lacking -= scaled[levels[i]];
    uint32_t leds = output->length / output->width, forward = output->spread_forward, back = output->spread_back;
    if (lacking <= 0)
        forward = 1; /* any order will do, and this is the quickest */
    for (uint32_t done = 0, led = 0; done < leds; done++) {
        for (uint8_t *level = levels + led * output->width; level < levels + (led + 1) * output->width; level++) {
            int up = lacking > 0 && inexact[*level];
            lacking -= up;
            *level = scaled[*level] + up;
        }
        led = led + forward < leds ? led + forward : led >= back ? led - back : led + forward - back;
    }
}

/* A frame is scaled as a whole, which keeps its hues. The scale depends on that frame alone, so nothing pumps. */
static void dim(const struct renderer *r, int number, uint32_t allowed)
{
    const struct output *output = r->outputs + number;
    uint8_t *levels = r->wire + output->wire_at;
    uint32_t total = r->sums[number], length = output->length;
    if (allowed >= total)
        return;
    r->steps[number] = allowed;
    if (allowed < (uint64_t)BRIGHT_ENOUGH * length) {
        dim_faint(levels, output, total, allowed);
        return;
    }
    uint16_t scale = (uint64_t)allowed * SCALE_STEPS / total;
    for (uint32_t i = 0; i < length; i++) /* vectorised */
        levels[i] = (uint32_t)levels[i] * scale / SCALE_STEPS;
}

void render(const struct renderer *r, int first, int end)
{
    for (int number = first; number < end; number++) {
        paint(r, number);
        dim(r, number, r->fuses[number]);
    }
}

void fit(const struct renderer *r, int first, int end, int frame)
{
    for (int number = first; number < end; number++) {
        uint32_t limit = r->limits[number], sum = r->sums[number], steps = r->steps[number];
        if (r->outputs[number].dithers && limit >= r->peaks[number]) {
            if (steps < sum)
                paint(r, number);
            dither(r, r->outputs + number, frame);
            r->steps[number] = DITHERED;
        } else if (steps != (limit < sum ? limit : sum)) {
            if (steps != sum)
                paint(r, number);
            dim(r, number, limit);
        }
    }
}

/* If the feed differs from the newer frame, that becomes the older. Each copy is where to, where from and how many. */
int take_frame(uint8_t *canvas, const uint32_t (*copies)[3], int count, int older_by)
{
    int differs = 0;
    for (int i = 0; i < count && !differs; i++)
        differs = memcmp(canvas + copies[i][0], canvas + copies[i][1], copies[i][2]) != 0;
    for (int i = 0; i < count && differs; i++) {
        memcpy(canvas + copies[i][0] + older_by, canvas + copies[i][0], copies[i][2]);
        memcpy(canvas + copies[i][0], canvas + copies[i][1], copies[i][2]);
    }
    return differs;
}
