/* From a batch of datagrams to the canvas.
 *
 * A datagram is only ever compared with what the plain parser has accepted: see BatchedInput. Every length and place
 * used in a copy comes from our own tables. The reference is tests/oracles/ingest.py.
 */

#include <stdint.h>
#include <string.h>

enum { SLOTS = 512, LATE_WINDOW = 20, MOST_ROWS = 1024, MOST_RUNS = 32, KEY_BYTES = 16 };
enum { UNMAPPED_PLACES = 4096, UNMAPPED_TRIES = 4, UNMAPPED_STRIDE = 1031 };
enum { DDP_HEADER = 10, DDP_PLAIN_FLAGS = 0x40 };

struct batch {
    const uint32_t *width;
    const uint8_t *rows;
    uint32_t *lengths;
    double *times;
};

/* Where things are in a row. A header is everything before `slots_at`, the sender's key too. */
struct shape { uint32_t sequence_at, universe_at, slots_at, is_sacn, most_streams; };

/* Packets of one sender that may all belong to one frame. */
struct run {
    int64_t sender;
    int32_t count, missed;
    double first_at, last_at, widest_gap;
};

struct scan {
    int64_t packets_before; /* this batch */
    int64_t number, runs, unmapped;
};

struct ingest {
    const struct shape *shape;
    const double *longest_gap;
    struct scan *scan;
    struct run *runs;
    uint32_t (*run_rows)[MOST_ROWS], (*run_streams)[MOST_ROWS];
    int64_t *taken; /* for each row: its serial, once it is dealt with */
    const double *show_times; /* when; for how long that keeps a row live; the silence after which it wakes */
    /* UnmappedHeaders */
    const uint8_t *unmapped_header;
    const uint32_t *unmapped_length;
    int64_t *unmapped_packets;
    double *unmapped_last_at;
    /* StreamTable */
    const intptr_t *first_of_universe, *next_of_universe, *slots, *row;
    const uint8_t *header;
    const uint32_t *length;
    const int64_t *sender;
    int64_t *scanned, *serial, *shown_serial;
    uint8_t *sequence, (*pending)[SLOTS], (*shown)[SLOTS];
    double *last_at, *shown_at;
    intptr_t *shown_slots;
    /* The input and its Merger, by row */
    double *heard_at, *live_until;
    uint8_t *stale, (*levels)[SLOTS];
    const uint8_t *by_slot;
    const intptr_t *winner_counts, *winners;
};

/* What `recvmmsg` has left for each datagram. */
struct stamp { size_t length; int level, type; long seconds, nanos; };
struct message { struct { void *name; uint32_t name_length; void *vectors; size_t vector_count; void *control;
                          size_t control_length; int flags; } header; uint32_t length; };
struct stamps { const struct message *messages; const struct stamp *stamps; const double *bounds; };

void read_stamps(const struct batch *batch, const struct stamps *from, int count)
{
    double shift = from->bounds[0], earliest = from->bounds[1], latest = from->bounds[2];
    for (int row = 0; row < count; row++) {
        double at = from->stamps[row].nanos * 1e-9 + from->stamps[row].seconds + shift;
        earliest = at > earliest ? at : earliest;
        batch->times[row] = earliest < latest ? earliest : latest;
        batch->lengths[row] = from->messages[row].length;
    }
}

/* Whether the two differ in nothing but the sequence number. */
static int is_alike(const struct shape *shape, const uint8_t *row, const uint8_t *header)
{
    uint32_t after = shape->sequence_at + 1;
    return !memcmp(row, header, shape->sequence_at) && !memcmp(row + after, header + after, shape->slots_at - after);
}

static intptr_t find_stream(const struct ingest *in, const uint8_t *row, uint32_t length, uint32_t universe)
{
    intptr_t stream = in->first_of_universe[universe], size = in->shape->slots_at;
    while (stream && (length != in->length[stream] || !is_alike(in->shape, row, in->header + stream * size)))
        stream = in->next_of_universe[stream];
    return stream;
}

static int count_if_unmapped(const struct ingest *in, const uint8_t *row, uint32_t length, uint32_t universe, double at)
{
    for (uint32_t tried = 0; tried < UNMAPPED_TRIES; tried++) {
        uint32_t place = (universe + tried * UNMAPPED_STRIDE) % UNMAPPED_PLACES;
        const uint8_t *header = in->unmapped_header + place * in->shape->slots_at;
        if (length && length == in->unmapped_length[place] && is_alike(in->shape, row, header)) {
            in->unmapped_packets[place]++;
            in->unmapped_last_at[place] = at;
            in->scan->unmapped++;
            return 1;
        }
    }
    return 0;
}

/* How many packets a sequence number says were lost, or -1 if `in_sequence` has to judge it. */
static int missed_before(uint8_t sequence, uint8_t last, int is_sacn)
{
    uint8_t forward = sequence - last, back = last - sequence;
    if (!is_sacn)
        return sequence && last && back < LATE_WINDOW ? -1 : 0;
    if (forward == 1 || (last == 255 && sequence == 1))
        return 0;
    return forward && forward < LATE_WINDOW && sequence > 2 ? forward - 1 : -1;
}

/* Sorts rows into runs, and counts the unmapped among them. Returns the first row that fits no run. */
int scan(const struct ingest *in, const struct batch *batch, int first, int end)
{
    const struct shape *shape = in->shape;
    struct scan *scan = in->scan;
    scan->number++, scan->runs = scan->unmapped = 0;
    for (int number = first; number < end; number++) {
        const uint8_t *row = batch->rows + number * *batch->width, *two = row + shape->universe_at;
        uint32_t length = batch->lengths[number];
        uint32_t universe = shape->is_sacn ? two[0] << 8 | two[1] : two[1] << 8 | two[0];
        double at = batch->times[number];
        if (in->taken[number] == scan->packets_before + number + 1)
            continue;
        intptr_t stream = find_stream(in, row, length, universe);
        if (!stream && count_if_unmapped(in, row, length, universe, at)) {
            in->taken[number] = scan->packets_before + number + 1;
            continue;
        }
        int missed = missed_before(row[shape->sequence_at], in->sequence[stream], shape->is_sacn);
        int has_arrived = in->scanned[stream] == scan->number || in->serial[stream] != in->shown_serial[stream];
        int place = 0;
        while (place < scan->runs && in->runs[place].sender != in->sender[stream])
            place++;
        if (!stream || missed < 0 || has_arrived || place == MOST_RUNS)
            return number;
        struct run *run = in->runs + place;
        if (place == scan->runs)
            scan->runs++, *run = (struct run){in->sender[stream], 0, 0, at, at, 0};
        double gap = at - run->last_at;
        if (gap >= *in->longest_gap)
            return number;
        in->scanned[stream] = scan->number;
        in->run_rows[place][run->count] = number, in->run_streams[place][run->count] = stream;
        run->count++, run->missed += missed, run->last_at = at;
        run->widest_gap = gap > run->widest_gap ? gap : run->widest_gap;
    }
    return end;
}

static void take_row(const struct ingest *in, const struct batch *batch, uint32_t number, uint32_t stream, uint8_t *to)
{
    const uint8_t *row = batch->rows + number * *batch->width;
    memcpy(to, row + in->shape->slots_at, in->slots[stream]);
    in->sequence[stream] = row[in->shape->sequence_at];
    in->last_at[stream] = batch->times[number];
    in->taken[number] = in->serial[stream] = in->scan->packets_before + number + 1;
}

/* For a stream whose `shown` levels are new. A row that it alone wins needs no merge, and takes them while they are in
 * the cache. Returns whether the row has woken. */
static int release(const struct ingest *in, intptr_t stream)
{
    const double *times = in->show_times;
    intptr_t row = in->row[stream];
    int has_woken = in->shown_at[stream] + times[2] <= times[0] || in->shown_slots[stream] < in->slots[stream];
    int is_alone = in->winner_counts[row] == 1 && in->winners[row * in->shape->most_streams] == stream;
    if (!(in->stale[row] = !is_alone || in->by_slot[row]))
        memcpy(in->levels[row], in->shown[stream], SLOTS);
    in->shown_serial[stream] = in->serial[stream];
    in->shown_at[stream] = times[0];
    in->shown_slots[stream] = in->slots[stream];
    in->heard_at[row] = times[0] > in->heard_at[row] ? times[0] : in->heard_at[row];
    in->live_until[row] = in->heard_at[row] + times[1];
    return has_woken;
}

/* Takes the levels of one of the last scan's runs. */
void store(const struct ingest *in, const struct batch *batch, int run)
{
    for (int i = 0; i < in->runs[run].count; i++)
        take_row(in, batch, in->run_rows[run][i], in->run_streams[run][i], in->pending[in->run_streams[run][i]]);
}

/* Releases the streams' pending levels. Returns whether a row has woken. */
int show(const struct ingest *in, const uint32_t *streams, int count)
{
    int has_woken = 0;
    for (int i = 0; i < count; i++) {
        memcpy(in->shown[streams[i]], in->pending[streams[i]], SLOTS);
        has_woken |= release(in, streams[i]);
    }
    return has_woken;
}

/* Both, for a run that is a whole frame. Its levels are never pending. */
int store_and_show(const struct ingest *in, const struct batch *batch, int run)
{
    int has_woken = 0;
    for (int i = 0; i < in->runs[run].count; i++) {
        uint32_t stream = in->run_streams[run][i];
        take_row(in, batch, in->run_rows[run][i], stream, in->shown[stream]);
        has_woken |= release(in, stream);
    }
    return has_woken;
}

/* Merges the stale rows that have one winner, or several under HTP. Returns how many others are stale. */
int merge(const struct ingest *in, int first, int end, int is_ltp)
{
    int left = 0, most_winners = in->shape->most_streams;
    for (int row = first; row < end; row++) {
        intptr_t count = in->winner_counts[row];
        if (in->stale[row] && (!count || in->by_slot[row] || (is_ltp && count > 1))) {
            left++;
        } else if (in->stale[row]) {
            uint8_t *restrict levels = in->levels[row];
            memcpy(levels, in->shown[in->winners[row * most_winners]], SLOTS);
            for (int winner = 1; winner < count; winner++) {
                const uint8_t *restrict other = in->shown[in->winners[row * most_winners + winner]];
                for (int slot = 0; slot < SLOTS; slot++) /* vectorised */
                    levels[slot] = other[slot] > levels[slot] ? other[slot] : levels[slot];
            }
            in->stale[row] = 0;
        }
    }
    return left;
}

static uint32_t big_endian(const uint8_t *bytes, int count)
{
    uint32_t value = 0;
    for (int i = 0; i < count; i++)
        value = value << 8 | bytes[i];
    return value;
}

/* The end of the DDP packets from `first` on that are whole, alike, and each start where the last one ended.
 * `gaps` are the gap that ends them, and then the widest among them, which this fills in. */
int scan_ddp(const struct batch *batch, int first, int end, double *gaps)
{
    const uint8_t *head = batch->rows + first * *batch->width;
    uint64_t offset = big_endian(head + KEY_BYTES + 4, 4), length = big_endian(head + KEY_BYTES + 8, 2);
    int number = first;
    for (gaps[1] = 0; number < end; number++, offset += length) {
        const uint8_t *row = batch->rows + number * *batch->width, *packet = row + KEY_BYTES;
        double gap = number > first ? batch->times[number] - batch->times[number - 1] : 0;
        if (memcmp(row, head, KEY_BYTES) || packet[0] != DDP_PLAIN_FLAGS || packet[3] != head[KEY_BYTES + 3]
            || big_endian(packet + 4, 4) != offset || big_endian(packet + 8, 2) != length
            || batch->lengths[number] != DDP_HEADER + length || gap >= gaps[0])
            break;
        gaps[1] = gap > gaps[1] ? gap : gaps[1];
    }
    return number;
}
